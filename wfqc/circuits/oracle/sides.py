"""Splitting a train into two sides, each a series of lookups over one or more axes."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wfqc.circuits.oracle.gauge import svd_gauge, worst_case_gauge
from wfqc.circuits.oracle.ranges import prefix_bounds
from wfqc.support.arrays import Array
from wfqc.tensor.mps import MPS

_JOINT_POINTS = 2**12
_THOROUGH_AXES = 12  # a longer train gets the quicker gauge and ranges
_GUARD_BITS = 5


def joined(factors: Sequence[Array]) -> Array:
    """One core for several neighbours, with the first one's points most significant."""
    product = functools.reduce(lambda first, second: np.tensordot(first, second, 1), factors)
    return product.reshape(len(product), -1, product.shape[-1])


@dataclass(frozen=True, eq=False)
class Group:
    """Axes that are looked up together, and what is known of the bond after them.

    `sizes` bound the partial product up to that bond and `influences` the one beyond it.
    `every_influence` lists the latter's magnitudes at every point, where there are few enough,
    and `is_listed` says the same of the former.
    """

    axes: tuple[int, ...]
    factors: tuple[Array, ...]
    sizes: Array
    influences: Array
    every_influence: Array | None
    is_listed: bool

    @functools.cached_property
    def magnitudes(self) -> Array:
        """Shaped (input component, component, point)."""
        return np.abs(joined(self.factors).transpose(0, 2, 1), order="C")

    @functools.cached_property
    def largest_entries(self) -> Array:
        return np.asarray(self.magnitudes.max(axis=2))

    def effect(self, errors: Array) -> float:
        """A bound on what errors of these sizes, at this bond, do to the result."""
        if self.every_influence is None:
            return float(self.influences @ errors)
        return float((errors @ self.every_influence).max())


def gauge_rounding(train: MPS) -> float:
    """An allowance for the change of gauge, as a share of the bound on the train's size."""
    count = len(train.cores)
    return count * (2e-14 if count <= _THOROUGH_AXES else 4e-16)


def split_train(train: MPS, tolerance: float) -> tuple[list[Group], list[Group], float]:
    """The groups of each side from its end inwards, and a bound on the train's size."""
    count = len(train.cores)
    thorough = count <= _THOROUGH_AXES
    train = worst_case_gauge(svd_gauge(train)) if thorough else svd_gauge(train)
    cores, mirrored = train.cores, train.reversed().cores
    enumerable = 2**20 if thorough else 2**13
    (forward, lefts), (backward, rights) = (prefix_bounds(c, enumerable) for c in (cores, mirrored))
    weights = [forward[bond] * backward[count - 2 - bond] for bond in range(count - 1)]
    bits = [np.log2(np.maximum(2**_GUARD_BITS * w / tolerance, 1)) for w in weights]
    cuts = cheapest_cuts(train.shape, bits)
    spans = list(zip([0, *cuts], [*cuts, count], strict=True))
    middle = len(spans) // 2
    left = [
        Group(
            tuple(range(a, b)),
            cores[a:b],
            forward[b - 1],
            backward[-b - 1],
            rights[-b - 1],
            lefts[b - 1] is not None,
        )
        for a, b in spans[:middle]
    ]
    right = [
        Group(
            tuple(range(a, b))[::-1],
            mirrored[count - b : count - a],
            backward[-a - 1],
            forward[a - 1],
            lefts[a - 1],
            rights[-a - 1] is not None,
        )
        for a, b in spans[middle:][::-1]
    ]
    return left, right, float(min(forward[-1][0], backward[-1][0], *map(np.sum, weights)))


def cheapest_cuts(shape: Sequence[int], bits: Sequence[Array]) -> list[int]:
    """Where groups end, by a rough count of ANDs. Joining axes trades products for lookups."""

    def ands(start: int, stop: int) -> float:
        points = math.prod(shape[start:stop])
        if (points > _JOINT_POINTS and stop > start + 1) or stop - start == len(shape):
            return math.inf
        if start == 0 or stop == len(shape):
            return points
        before, after = bits[start - 1], bits[stop - 1]
        products = 0.6 * np.sum(np.minimum.outer(before, after) ** 2)
        return float(points * (np.count_nonzero(after) / 2 + 1) + products)

    best = [(0.0, 0)]  # for each number of axes, the least cost and where the last group starts
    for stop in range(1, len(shape) + 1):
        best.append(min((best[a][0] + ands(a, stop), a) for a in range(max(0, stop - 12), stop)))
    cuts = [best[-1][1]]
    while cuts[-1]:
        cuts.append(best[cuts[-1]][1])
    return cuts[-2::-1]
