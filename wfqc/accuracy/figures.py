"""A number together with how it was obtained."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from wfqc.support.display import Rows, label

Basis = Literal["measured", "bounded", "modelled", "unknown"]
_ROUND_OFF = 1e-12  # of a value


@dataclass(frozen=True)
class Figure:
    """`value` is measured, bounded or modelled, as `basis` says; `meaning` says what it is.

    What nobody worked out has the basis "unknown". Its value is NaN, and null in JSON, so that it
    cannot pass for zero.
    """

    value: float
    basis: Basis
    meaning: str
    standard_error: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "value", float(self.value))

    @classmethod
    def unknown(cls, meaning: str) -> "Figure":
        return cls(math.nan, "unknown", meaning)

    @property
    def is_known(self) -> bool:
        return self.basis != "unknown" and not math.isnan(self.value)

    def __float__(self) -> float:
        return self.value

    def __str__(self) -> str:
        if not self.is_known:
            return "unknown"
        return f"{self.value:.3g}{plus_or_minus(self)} ({self.basis})"

    def to_dict(self) -> dict[str, Any]:
        value = self.value if self.is_known else None
        stored = {"value": value, "basis": self.basis, "meaning": self.meaning}
        if self.standard_error is not None:
            stored["standard_error"] = self.standard_error
        return stored

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> "Figure":
        if stored["value"] is None:
            return cls.unknown(stored["meaning"])
        spread = stored.get("standard_error")
        spread = None if spread is None else float(spread)
        return cls(stored["value"], stored["basis"], stored["meaning"], spread)


def plus_or_minus(figure: Figure) -> str:
    """The standard error to one digit, or nothing if it is mere round-off."""
    if not figure.standard_error or figure.standard_error < _ROUND_OFF * abs(figure.value):
        return ""
    return f" +- {float(f'{figure.standard_error:.1g}'):g}"


def figures_to_dict(figures: Mapping[str, Figure]) -> dict[str, Any]:
    return {name: figure.to_dict() for name, figure in figures.items()}


def figures_from_dict(stored: Mapping[str, Any]) -> dict[str, Figure]:
    return {name: Figure.from_dict(fields) for name, fields in stored.items()}


def figure_rows(figures: Mapping[str, Figure]) -> Rows:
    return [(label(name), str(figure)) for name, figure in figures.items()]
