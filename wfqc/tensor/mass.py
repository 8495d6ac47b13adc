"""Where a state's probability lies, in the two forms that fitting and planning need.

A fit sums over the whole grid, for which it needs the probabilities as a train. Register sizes
depend on rare points, for which a list of points serves better. That list over-represents the
tails, and its weights make up for it, so that it sees masses far below one over its length.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wfqc.support.arrays import Array, Rng, draw_from_rows
from wfqc.tensor.born import walk
from wfqc.tensor.mps import MPS

_TILTED_AXES = 1.5  # on how many axes, on average, a drawn point is pushed into a tail
_TILT = 0.25  # the power to which such an axis's probabilities are raised
_NEGLIGIBLE = 1e-14  # a probability
_DISCARDED_WEIGHT = 1e-20  # of the train of probabilities, whose far tails must stay positive


@dataclass(frozen=True, eq=False)
class Draws:
    """Points of a grid, one a row, with weights that sum to 1."""

    indices: Array
    weights: Array

    @classmethod
    def pooled(cls, several: Sequence["Draws"]) -> "Draws":
        """With an equal share for each."""
        weights = np.concatenate([draws.weights for draws in several])
        return cls(np.vstack([draws.indices for draws in several]), weights / len(several))

    def mean(self, values: Array) -> Array:
        """Over the first index, which runs through the points."""
        return np.asarray(self.weights @ values)

    def variance(self, values: Array) -> float:
        return float(self.mean((values - self.mean(values)) ** 2))

    def marginal(self, axis: int, points: int) -> Array:
        return np.bincount(self.indices[:, axis], self.weights, points)


@dataclass(frozen=True, eq=False)
class Mass:
    """A distribution on a grid. `train` holds its probabilities, and not their roots."""

    train: MPS
    draws: Draws

    @classmethod
    def of_table(cls, probabilities: Array) -> "Mass":
        """Its draws are all the points that matter, so their means are exact."""
        table = probabilities / probabilities.sum()
        has_mass = table > _NEGLIGIBLE
        draws = Draws(np.argwhere(has_mass), table[has_mass])
        return cls(MPS.from_dense(table, _DISCARDED_WEIGHT), draws)

    @classmethod
    def of_products(cls, shares: Array, factors: Sequence[Array], count: int, rng: Rng) -> "Mass":
        """A mixture of independent laws. Each axis's factors are indexed (component, point)."""
        components = rng.choice(len(shares), count, p=shares)
        indices = np.empty((count, len(factors)), dtype=np.intp)
        weights = np.ones(count)
        for axis, factor in enumerate(factors):
            indices[:, axis], ratios = _tilted_draw(factor[components], len(factors), rng)
            weights *= ratios
        return cls(_train_of_products(shares, factors), Draws(indices, weights / weights.sum()))


def _train_of_products(shares: Array, factors: Sequence[Array]) -> MPS:
    identity = np.eye(len(shares))
    cores = [factor[:, :, None] * identity[:, None, :] for factor in factors]
    cores[0] = np.tensordot(shares, cores[0], 1)[None]
    cores[-1] = cores[-1].sum(axis=2, keepdims=True)
    # Dividing by the marginals' roots makes the truncation's error count in the tails too.
    roots = [np.sqrt(shares @ factor) for factor in factors]
    compressed, _ = (
        MPS(tuple(cores)).weighted([1 / root for root in roots]).truncated(_DISCARDED_WEIGHT)
    )
    return compressed.weighted(roots)


def born_draws(state: MPS, count: int, rng: Rng) -> Draws:
    """Points for |state|^2, drawn one axis at a time from its tilted conditional."""
    weights = np.ones(count)

    def choose(numbers: Array, conditionals: Array) -> Array:
        chosen, ratios = _tilted_draw(conditionals, len(state.cores), rng)
        weights[numbers] *= ratios
        return chosen

    indices = walk(state, count, choose)
    return Draws(indices, weights / weights.sum())


def _tilted_draw(probabilities: Array, axes: int, rng: Rng) -> tuple[Array, Array]:
    """A point from each row, and its true chance over the chance with which it was drawn."""
    flattened = probabilities**_TILT
    share = _TILTED_AXES / (axes + _TILTED_AXES)
    proposal = (1 - share) * probabilities + share * flattened / flattened.sum(
        axis=1, keepdims=True
    )
    chosen = draw_from_rows(proposal, rng)
    rows = np.arange(len(chosen))
    return chosen, probabilities[rows, chosen] / proposal[rows, chosen]
