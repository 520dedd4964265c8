"""Sizes past which nashbo refuses at once, before it allocates. See docs/limits.md."""

from nashbo.base.errors import NashboError

PLAYERS = 24
PLAYERS_IN_ROLES = 1_000
VARIABLES = 10_000
DIMENSIONS = 200
SWEPT_PARAMETERS = 3
SWEPT_ROWS = 1_000
ACTIONS = 100_000
FACTORISED_ACTIONS = 5_000
PROFILES = 20_000_000
TABLE_ENTRIES = 200_000_000
MIXED_PROFILES = 10_000
BARGAINING_PROFILES = 1_000_000
EXPORTED_PROFILES = 1_000_000
POINTS = 5_000
CALLS = 200_000
BATCH = 256
OUTPUTS = 200
LIST_OUTPUT = 32
TEXT_OUTPUT = 1_000
VALUES = 1_000_000
PATTERN_SECONDS = 60
CONSTRAINTS = 200
COMPARISONS = 1_000
CONSTRAINT_LENGTH = 2_000
CONSTRAINT_DEPTH = 30
SIMULATION_POINTS = 10_000
DRAWS = 200
STUDY_BYTES = 5_000_000
TABLE_BYTES = 100_000_000
YAML_DEPTH = 30
YAML_NODES = 1_000_000


def enforce(count: int, limit: int, what: str, remedy: str) -> None:
    """Raise NashboError if `count` exceeds `limit`. `what` names the things that are counted."""
    if count > limit:
        shown = f"{count:,}" if count < 10**18 else "Over 10^18"
        raise NashboError(f"{shown} {what}: the limit is {limit:,}. {remedy}")
