"""The error for a name that is not known."""

from collections.abc import Iterable
from difflib import get_close_matches


def unknown_name(kind: str, name: object, known: Iterable[str]) -> ValueError:
    """An error that suggests the nearest name, or else lists them all."""
    by_lower_case = {entry.lower(): entry for entry in known}
    nearest = get_close_matches(str(name).lower(), by_lower_case, n=1)
    if nearest:
        return ValueError(f"unknown {kind} {name!r}; did you mean {by_lower_case[nearest[0]]!r}?")
    return ValueError(f"unknown {kind} {name!r}; choose from {', '.join(by_lower_case.values())}")
