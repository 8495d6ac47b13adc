"""A function as a sum of one-axis terms and a train."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wfqc.support.arrays import Array
from wfqc.tensor.mass import Draws
from wfqc.tensor.mps import MPS

_BACKFITTING_ROUNDS = 30
_CARRIERS = 2  # the components of a bond that carry a sum of one-axis terms
_ROUND_OFF = 1e-12


@dataclass(frozen=True, eq=False)
class Separated:
    """The function  sum over j of `terms`[j][x_j]  +  `train`(x).  It may have no train."""

    terms: tuple[Array, ...]
    train: MPS | None

    @classmethod
    def whole(cls, train: MPS) -> "Separated":
        """With nothing taken out."""
        return cls(tuple(np.zeros(points) for points in train.shape), train)

    @classmethod
    def taken_apart(cls, train: MPS) -> "Separated":
        """Exactly, if the train carries its terms as `core_with_term` does, and otherwise whole."""
        if min(train.bonds, default=0) <= _CARRIERS:
            return cls.whole(train)
        first, *middle, last = train.cores
        terms = (first[0, :, -1], *(core[-2, :, -1] for core in middle), last[-2, :, 0])
        inner = (core[:-_CARRIERS, :, :-_CARRIERS] for core in middle)
        rest = (first[:, :, :-_CARRIERS], *inner, last[:-_CARRIERS])
        is_exact = all(
            np.allclose(core_with_term(rest, site, term), core, rtol=0, atol=_ROUND_OFF)
            for site, (core, term) in enumerate(zip(train.cores, terms, strict=True))
        )
        return cls(terms, MPS(rest)) if is_exact else cls.whole(train)

    def one_axis_part(self, indices: Array) -> Array:
        return np.asarray(
            sum(term[column] for term, column in zip(self.terms, indices.T, strict=True))
        )

    def evaluate(self, indices: Array) -> Array:
        rest = 0.0 if self.train is None else self.train.evaluate(indices)
        return np.asarray(self.one_axis_part(indices) + rest)

    def to_dense(self) -> Array:
        rest = 0.0 if self.train is None else self.train.to_dense()
        return np.asarray(sum(np.ix_(*self.terms)) + rest)

    @property
    def rank(self) -> int:
        return 0 if self.train is None else self.train.max_bond


def core_with_term(cores: Sequence[Array], site: int, term: Array) -> Array:
    """One core of a train plus a sum of one-axis terms, which takes two more components."""
    left, points, right = cores[site].shape
    core = np.zeros((left + _CARRIERS, points, right + _CARRIERS))
    core[:left, :, :right] = cores[site]
    core[-2, :, -2] = core[-1, :, -1] = 1  # the constant, and the sum so far
    core[-2, :, -1] = term
    if site == 0:
        core = (core[0] + core[-2])[None]
    if site == len(cores) - 1:
        core = (core[:, :, 0] + core[:, :, -1])[:, :, None]
    return core


def one_axis_terms(values: Array, draws: Draws, shape: Sequence[int]) -> tuple[Array, ...]:
    """The sum of one-axis terms that is nearest to these values, by backfitting."""
    terms, rest = [np.zeros(points) for points in shape], values.copy()
    marginals = [draws.marginal(axis, points) for axis, points in enumerate(shape)]
    for _ in range(_BACKFITTING_ROUNDS):
        for term, marginal, column in zip(terms, marginals, draws.indices.T, strict=True):
            change = np.bincount(column, draws.weights * rest, len(term)) / (marginal + 1e-300)
            term += change
            rest -= change[column]
    return tuple(terms)
