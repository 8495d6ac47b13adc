"""Orders in which to compute a chain of vectors, trading recomputation for room (Bennett, 1989).

An order lists vectors to toggle: computed if absent, uncomputed if present. Toggling one needs
the one before it, and every order ends with the last vector present.
"""

import functools
import math


@functools.cache
def _best_split(length: int, slots: int, tidy: bool) -> tuple[float, int]:
    """The fewest toggles, and the checkpoint to make first. `tidy` leaves only the last vector."""
    if slots >= 1 and (length == 1 or (length <= slots and not tidy)):
        return length, 0
    if slots <= 1:
        return math.inf, 0
    return min(
        (
            _best_split(split, slots, True)[0]
            + _best_split(length - split, slots - 1, tidy)[0]
            + (_best_split(split, slots - 1, True)[0] if tidy else 0),
            split,
        )
        for split in range(1, length)
    )


def _order(start: int, length: int, slots: int, tidy: bool) -> list[int]:
    split = _best_split(length, slots, tidy)[1]
    if split == 0:
        return list(range(start, start + length))
    order = _order(start, split, slots, True) + _order(
        start + split, length - split, slots - 1, tidy
    )
    return order + (_order(start, split, slots - 1, True)[::-1] if tidy else [])


def cheap_orders(length: int) -> list[list[int]]:
    """Keep everything, or give back the first vector, which is only a lookup."""
    everything = list(range(length))
    return [everything, [0, 1, 0, *everything[2:]]] if length > 1 else [everything]


def all_orders(length: int) -> list[list[int]]:
    options = [(slots, tidy) for slots in range(1, length + 1) for tidy in (False, True)]
    possible = [option for option in options if _best_split(length, *option)[0] < math.inf]
    return cheap_orders(length) + [_order(0, length, *option) for option in possible]
