"""The `nashbo` command."""
