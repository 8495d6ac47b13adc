"""Matching the column names that a user types to those of a table."""

import re
import unicodedata
from collections.abc import Sequence

from wfqc.support.errors import InputError, suggestion


def default_names(count: int) -> list[str]:
    return [f"x{position}" for position in range(count)]


def loose(name: str) -> str:
    """The name without case, and with spaces, hyphens and underscores made alike."""
    return re.sub(r"[\s_-]+", "_", unicodedata.normalize("NFKC", name).strip().casefold())


def find_column(wanted: str, names: Sequence[str]) -> int:
    matches = [position for position, name in enumerate(names) if name == wanted] or [
        position for position, name in enumerate(names) if loose(name) == loose(wanted)
    ]
    if not matches:
        raise InputError(f"There is no column {wanted!r}. {suggestion(wanted, names)}")
    if len(matches) > 1:
        raise InputError(f"{len(matches)} columns are named {wanted!r}. Give each its own name.")
    return matches[0]
