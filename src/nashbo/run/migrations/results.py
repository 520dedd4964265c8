"""A stored result.json, with the keys that its format lacked."""

from typing import Any


def result_as_today(facts: dict[str, Any]) -> dict[str, Any]:
    """Return the facts with an empty value for each key that a later format added."""
    later: dict[str, Any] = {
        "local_bound": None,
        "tolerance": None,
        "replies": {},
        "constraints": [],
        "outputs": {},
        "intervals": {},
        "welfare": None,
        "fallbacks": 0,
        "kept_changes": [],
    }
    return facts | {key: value for key, value in later.items() if key not in facts}
