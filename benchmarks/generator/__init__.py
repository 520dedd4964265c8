"""Random games with known best replies, and an oracle that judges runs on them.

Only `trial` imports nashbo, and only its public names. docs/developing.md describes the command.
"""
