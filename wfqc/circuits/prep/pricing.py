"""A model of what truncating each bond costs and saves, used to plan before any gate is fitted.

A *price* is the infidelity that one CX is worth.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wfqc.circuits.prep import exact, fitting
from wfqc.support.arrays import Array

MAX_RANK = 2 ** (exact.MAX_WIDTH - 1)
_LEAK_A_FIT = 1.0  # in prices: what a fitted block leaks beyond the truncation itself


def fitted_gates(rank: int, width: int) -> int:
    """Each CZ brings two angles, and rank * 2^(width - 1) amplitudes have to vanish."""
    return (rank << width) // 4


def site_gates(rank: int, is_real: bool) -> int:
    width = (rank - 1).bit_length() + 1
    return (
        fitted_gates(rank, width)
        if is_real and width <= fitting.MAX_WIDTH
        else exact.exact_cost(width)
    )


_GATES = {
    is_real: np.array([site_gates(rank, is_real) for rank in range(1, MAX_RANK + 1)])
    for is_real in (False, True)
}


@dataclass(frozen=True, eq=False)
class Bonds:
    """`tails`[bond, rank - 1] is the weight that keeping that rank would drop."""

    tails: Array
    is_real: bool

    @classmethod
    def of(cls, spectra: Sequence[Array], is_real: bool) -> "Bonds":
        tails = np.zeros((len(spectra), min(MAX_RANK, max(map(len, spectra), default=1))))
        for row, values in zip(tails, spectra, strict=True):
            dropped = np.cumsum(values[::-1] ** 2)[::-1][1 : len(row) + 1]
            row[: len(dropped)] = dropped
        return cls(tails, is_real)

    def after(self, bond: int) -> "Bonds":
        return Bonds(self.tails[bond:], self.is_real)

    def plan(self, price: float) -> tuple[float, float]:
        """The gates and the infidelity if each bond is cut where that pays best."""
        gates = _GATES[self.is_real][: self.tails.shape[1]]
        ranks = (self.tails + price * gates).argmin(axis=1)
        fits = _LEAK_A_FIT * price * np.count_nonzero(ranks) * self.is_real
        return float(gates[ranks].sum()), float(
            self.tails[np.arange(len(ranks)), ranks].sum() + fits
        )

    def cost(self, price: float) -> float:
        """Gates, with the infidelity counted in gates too."""
        gates, leak = self.plan(price)
        return gates + leak / price

    def price_for(self, infidelity: float = np.inf, gates: float = np.inf) -> float:
        """The highest price within `infidelity`, or else the lowest within `gates`."""
        low, high = 1e-15, 1.0
        for _ in range(14):
            middle = (low * high) ** 0.5
            used, leak = self.plan(middle)
            can_rise = used > gates if gates < np.inf else leak <= infidelity
            low, high = (middle, high) if can_rise else (low, middle)
        return high if gates < np.inf else low
