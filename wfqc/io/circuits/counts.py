"""Counts of measured bit strings, as machines and their libraries give them."""

import enum
import numbers
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from wfqc.support import limits
from wfqc.support.arrays import Array
from wfqc.support.errors import InputError
from wfqc.support.options import option

# The keys under which a whole result holds its counts.
_WRAPPERS = ("counts", "measurement_counts", "measurementCounts")
_EXAMPLE = 'Counts map bit strings to whole numbers, as in {"0110": 12, "1010": 3}.'
_BETWEEN_BITS = str.maketrans("", "", " \t\N{NO-BREAK SPACE}_,()[]")
_WIDEST = 1_000_000


class BitOrder(enum.Enum):
    """The end of a string at which bit 0 stands."""

    RIGHT = "right"
    LEFT = "left"


@dataclass(frozen=True, eq=False)
class Counts:
    """Outcomes, and how often each was seen.

    Attributes:
        outcomes: Each as a number whose bit k is classical bit k.
        width: The number of bits. None if the outcomes were numbers, which do not show it.
    """

    outcomes: list[int]
    repeats: Array
    width: int | None

    def bits(self, positions: list[int]) -> Array:
        """Those bits of each outcome, shaped (outcome, position)."""
        size = max([*positions, max(self.outcomes).bit_length()]) // 8 + 1
        joined = b"".join(outcome.to_bytes(size, "little") for outcome in self.outcomes)
        packed = np.frombuffer(joined, np.uint8).reshape(-1, size)
        places = np.array(positions)
        return np.asarray(packed[:, places // 8] >> (places % 8).astype(np.uint8) & 1, dtype=bool)


def counts_from(given: Any, order: BitOrder, name: str) -> Counts:
    """`given` is a mapping, or the parsed content of a JSON file. `name` is for messages."""
    given = _unwrapped(given, name)
    outcomes, repeats, first_of_width = [], [], dict[int | None, Any]()
    for key, count in given.items():
        outcome, width = _outcome(key, order, name)
        first_of_width.setdefault(width, key)
        outcomes.append(outcome)
        repeats.append(_count(key, count, name))
    if len(first_of_width) > 1:
        first, second, *_ = map(_shown, first_of_width.values())
        raise InputError(
            f"The outcomes in {name} differ in width or form, as {first} and {second} do. "
            "Bit strings must keep their leading zeros."
        )
    if sum(repeats) == 0:
        raise InputError(f"There are no shots in {name}.")
    limits.require_at_most(f"shots in {name}", sum(repeats), limits.ROWS)
    return Counts(outcomes, np.array(repeats), next(iter(first_of_width)))


def _unwrapped(given: Any, name: str) -> Mapping[Any, Any]:
    if isinstance(given, list) and given and all(isinstance(each, Mapping) for each in given):
        if len(given) > 1:
            raise InputError(f"There are {len(given)} sets of counts in {name}. Give one of them.")
        given = given[0]
    if not isinstance(given, Mapping):
        raise InputError(f"A {type(given).__name__} stands in {name}. {_EXAMPLE}")
    if str(given.get("format")).startswith("wfqc."):
        raise InputError(f"{name} is one of wfqc's own files, and holds no shots. {_EXAMPLE}")
    inner = (given[key] for key in _WRAPPERS if isinstance(given.get(key), Mapping))
    unwrapped: Mapping[Any, Any] = next(inner, given)
    return unwrapped


def _outcome(key: Any, order: BitOrder, name: str) -> tuple[int, int | None]:
    """The outcome as a number, and its width if the key shows one."""
    is_number = isinstance(key, numbers.Integral)
    text = hex(key) if is_number else "".join(map(str, key)) if isinstance(key, tuple) else str(key)
    text = text.translate(_BETWEEN_BITS).lower()
    limits.require_at_most(f"bits in an outcome in {name}", len(text), _WIDEST)
    if text and not text.strip("01"):
        return int(text[::-1] if order is BitOrder.LEFT else text, 2), len(text)
    for prefix, digits in (("0x", "0123456789abcdef"), ("0b", "01")):
        if text.startswith(prefix) and text[2:] and not text[2:].strip(digits):
            if order is BitOrder.LEFT:
                raise InputError(
                    f"The outcomes in {name} are numbers, as {_shown(key)} is, so bit 0 is their "
                    f"lowest. Leave {option('bit_order')} out."
                )
            return int(text, 0), None
    raise InputError(f"The key {_shown(key)} in {name} is not a bit string. {_EXAMPLE}")


def _count(key: Any, count: Any, name: str) -> int:
    if isinstance(count, str) and count.strip().isdecimal() and len(count) < 20:
        return int(count)
    is_number = isinstance(count, numbers.Real) and not isinstance(count, bool)
    if is_number and 0 <= count < 10**18 and count == int(count):
        return int(count)
    hint = _EXAMPLE
    if is_number and 0 < count < 1:
        hint = "If these are probabilities, multiply them by the number of shots and round."
    raise InputError(
        f"The count of {_shown(key)} in {name} is {_shown(count)}, not a whole number of shots. "
        f"{hint}"
    )


def _shown(value: Any) -> str:
    text = repr(value)
    return text if len(text) <= 60 else text[:57] + "..."
