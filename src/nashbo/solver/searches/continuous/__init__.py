"""The search of a game without a grid."""
