"""Where a circuit sits on a device."""

from dataclasses import dataclass


@dataclass(frozen=True, eq=False)
class Placement:
    inputs: tuple[int, ...]
    used: tuple[int, ...]
