"""The skew-Hermitian generators that TDVP exponentiates, in a form that is never assembled.

Index orders. A *site* tensor is (point, left bond, right bond), so that a product with it is a
batch of matrix products. An *environment* is (bra bond, channel, ket bond), on either side. A
*half-applied* site, which has met its left environment and its own operator, is
(point, bra left bond, channel * ket right bond). A generator's mirror image acts on the reversed
chain, so only the left-to-right forms are written.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wfqc.support.arrays import Array
from wfqc.tensor.krylov import Operator
from wfqc.tensor.mps import MPS


class Generator(ABC):
    @property
    @abstractmethod
    def boundary(self) -> Array:
        """The environment beyond either end of the chain."""

    @abstractmethod
    def mirrored(self) -> "Generator": ...

    @abstractmethod
    def half_apply(self, site: int, left_env: Array) -> Operator:
        """The map from a site tensor to its half-applied form."""

    @abstractmethod
    def closing(self, right_env: Array) -> Array:
        """The matrix (channel * ket bond, bra bond) that completes a half-applied site."""

    def site_operator(self, site: int, left_env: Array, right_env: Array) -> Operator:
        """The generator projected onto one site's tensor."""
        half_apply, closing = self.half_apply(site, left_env), self.closing(right_env)
        return lambda tensor: (half_apply(tensor).reshape(-1, len(closing)) @ closing).reshape(
            tensor.shape
        )

    def bond_operator(self, left_env: Array, right_env: Array) -> Operator:
        """The generator projected onto the matrix that sits on a bond."""
        opening, closing = left_env.reshape(-1, left_env.shape[2]), self.closing(right_env)
        return lambda matrix: (opening @ matrix).reshape(len(left_env), -1) @ closing

    def extend(self, site: int, left_env: Array, bra: Array, ket: Array) -> Array:
        """The left environment one site further on."""
        half = self.half_apply(site, left_env)(ket)
        env = bra.reshape(-1, bra.shape[2]).conj().T @ half.reshape(-1, half.shape[2])
        return np.asarray(env.reshape(bra.shape[2], -1, ket.shape[2]))


def _absorb(env: Array, core: Array) -> Array:
    """Environment times a potential's core, as (point, bra bond * next channel, ket bond)."""
    bra, _, ket = env.shape
    rank, points, _ = core.shape
    product = env.transpose(0, 2, 1).reshape(-1, rank) @ core.reshape(rank, -1)
    return product.reshape(bra, ket, points, -1).transpose(2, 0, 3, 1).reshape(points, -1, ket)


@dataclass(frozen=True, eq=False)
class Commutator(Generator):
    """G = [K, V], real and antisymmetric, for V a train of rank r and K a sum of one-axis terms.

    There are 2r channels: r in which the commutator is still to come, and r in which it is placed.
    """

    potential: MPS
    kinetic: Sequence[Array]

    @property
    def boundary(self) -> Array:
        return np.array([1.0, 0.0]).reshape(1, 2, 1)

    def mirrored(self) -> "Commutator":
        return Commutator(self.potential.reversed(), self.kinetic[::-1])

    def half_apply(self, site: int, left_env: Array) -> Operator:
        core, kinetic = self.potential.cores[site], self.kinetic[site]
        rank, points, _ = core.shape
        bra = len(left_env)
        pending, placed = _absorb(left_env[:, :rank], core), _absorb(left_env[:, rank:], core)

        def apply(tensor: Array) -> Array:
            moved = (kinetic @ tensor.reshape(points, -1)).reshape(tensor.shape)
            before = pending @ tensor
            after = placed @ tensor - pending @ moved
            after += (kinetic @ before.reshape(points, -1)).reshape(before.shape)
            return np.concatenate([h.reshape(points, bra, -1) for h in (before, after)], axis=2)

        return apply

    def closing(self, right_env: Array) -> Array:
        # The commutator is placed exactly once, so each half meets the other side's opposite half.
        swapped = np.roll(right_env, right_env.shape[1] // 2, axis=1)
        return np.ascontiguousarray(swapped.reshape(len(right_env), -1).T)

    def site_operator(self, site: int, left_env: Array, right_env: Array) -> Operator:
        """As half-applying and closing, but with K acting on the small tensors alone."""
        core, kinetic = self.potential.cores[site], self.kinetic[site]
        rank, points, _ = core.shape
        pending = _absorb(left_env[:, :rank], core)
        both = np.concatenate([_absorb(left_env[:, rank:], core), -pending], axis=2)
        close_before, close_after = np.split(self.closing(right_env), 2)
        close_twice = np.hstack([close_before, close_after])
        width, bond = close_after.shape

        def apply(tensor: Array) -> Array:
            moved = (kinetic @ tensor.reshape(points, -1)).reshape(tensor.shape)
            after = both @ np.concatenate([tensor, moved], axis=1)
            before = (pending @ tensor).reshape(-1, width) @ close_twice
            result = after.reshape(-1, width) @ close_after + before[:, :bond]
            result += (kinetic @ before[:, bond:].reshape(points, -1)).reshape(result.shape)
            return np.asarray(result.reshape(tensor.shape))

        return apply


@dataclass(frozen=True, eq=False)
class Phase(Generator):
    """G = iV, whose exponential is the potential factor of a product formula."""

    potential: MPS

    @property
    def boundary(self) -> Array:
        return np.ones((1, 1, 1))

    def mirrored(self) -> "Phase":
        return Phase(self.potential.reversed())

    def half_apply(self, site: int, left_env: Array) -> Operator:
        absorbed = _absorb(left_env, self.potential.cores[site])
        return lambda tensor: (absorbed @ tensor).reshape(len(tensor), len(left_env), -1)

    def closing(self, right_env: Array) -> Array:
        return np.ascontiguousarray(1j * right_env.reshape(len(right_env), -1).T)

    def pair_operator(self, site: int, left_env: Array, right_env: Array) -> Operator:
        """The generator projected onto two sites, as (point, point, left bond, right bond)."""
        opening = _absorb(left_env, self.potential.cores[site])
        mirrored = _absorb(right_env, self.potential.cores[site + 1].transpose(2, 1, 0))
        closing = np.ascontiguousarray(1j * mirrored.reshape(len(mirrored), len(right_env), -1).mT)

        def apply(pair: Array) -> Array:
            result = np.empty_like(pair)
            for point, block in enumerate(pair):  # one point at a time stays within the cache
                half = (opening[point] @ block).reshape(len(block), len(left_env), -1)
                np.matmul(half, closing, out=result[point])
            return result

        return apply
