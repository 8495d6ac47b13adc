"""The time-dependent variational principle on an MPS, for any generator.

Sweeps follow the projector splitting of Haegeman et al. (arXiv:1408.5056). Each one runs left to
right; the way back is the same sweep on the mirrored chain. Index orders are those of `generators`.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from wfqc.simulate.generators import Generator, Phase
from wfqc.support.arrays import Array, Rng
from wfqc.tensor.krylov import skew_exponential
from wfqc.tensor.linalg import leading_svd, svd
from wfqc.tensor.mps import MPS


def _flip(site: Array) -> Array:
    return np.ascontiguousarray(site.transpose(0, 2, 1))


def _right_envs(generator: Generator, bras: list[Array], kets: list[Array]) -> list[Array]:
    """Entry k is the environment of everything to the right of site k."""
    mirror, envs = generator.mirrored(), [generator.boundary]
    for site in range(len(kets) - 1):
        envs.append(mirror.extend(site, envs[-1], _flip(bras[-1 - site]), _flip(kets[-1 - site])))
    return envs[::-1]


@dataclass
class Chain:
    """A state under a generator, with its norm on the first site and its right environments."""

    sites: list[Array]
    generator: Generator
    right_envs: list[Array]

    @classmethod
    def of(cls, state: MPS, generator: Generator) -> "Chain":
        sites = _sites(state)
        return cls(sites, generator, _right_envs(generator, sites, sites))

    def turn(self, left_envs: list[Array]) -> None:
        """Mirror the chain once a sweep has carried the norm to the last site."""
        self.sites = [_flip(site) for site in self.sites[::-1]]
        self.generator, self.right_envs = self.generator.mirrored(), left_envs[::-1]

    def state(self) -> MPS:
        return MPS(tuple(site.transpose(1, 0, 2) for site in self.sites))


def _sites(state: MPS) -> list[Array]:
    return [np.ascontiguousarray(c.transpose(1, 0, 2)) for c in state.right_canonical().cores]


def symmetric_step(chain: Chain, sweep: Callable[[Chain, float], None], time: float) -> MPS:
    """Half the time on the way out and half on the way back, which is second order."""
    sweep(chain, time / 2)
    sweep(chain, time / 2)
    return chain.state()


@dataclass(frozen=True)
class OneSiteSweep:
    """Keeps every bond as it is. `tolerance` is that of each local exponential."""

    tolerance: float

    def __call__(self, chain: Chain, time: float) -> None:
        generator, sites, left_envs = chain.generator, chain.sites, [chain.generator.boundary]
        for k, right_env in enumerate(chain.right_envs):
            forward = generator.site_operator(k, left_envs[k], right_env)
            sites[k] = skew_exponential(forward, sites[k], time, self.tolerance)
            if k + 1 < len(sites):
                basis, bond = np.linalg.qr(sites[k].reshape(-1, sites[k].shape[2]))
                sites[k] = basis.reshape(*sites[k].shape[:2], -1)
                left_envs.append(generator.extend(k, left_envs[k], sites[k], sites[k]))
                backward = generator.bond_operator(left_envs[-1], right_env)
                bond = skew_exponential(backward, bond, -time, self.tolerance)
                sites[k + 1] = bond @ sites[k + 1]
        chain.turn(left_envs)


@dataclass
class TwoSiteSweep:
    """Evolves neighbouring sites together and splits them again, so bonds adapt."""

    tolerance: float
    cutoff: float
    max_bond: int
    rng: Rng
    discarded: float = 0.0

    def __call__(self, chain: Chain, time: float) -> None:
        generator, sites, left_envs = chain.generator, chain.sites, [chain.generator.boundary]
        assert isinstance(generator, Phase)
        for k, right_env in enumerate(chain.right_envs[1:]):
            forward = generator.pair_operator(k, left_envs[k], right_env)
            pair = skew_exponential(forward, sites[k][:, None] @ sites[k + 1], time, self.tolerance)
            sites[k], sites[k + 1] = self._split(pair)
            left_envs.append(generator.extend(k, left_envs[k], sites[k], sites[k]))
            if k + 2 < len(sites):
                backward = generator.site_operator(k + 1, left_envs[-1], right_env)
                sites[k + 1] = skew_exponential(backward, sites[k + 1], -time, self.tolerance)
        chain.turn(left_envs)

    def _split(self, pair: Array) -> tuple[Array, Array]:
        first, second, left, right = pair.shape
        matrix = pair.transpose(0, 2, 1, 3).reshape(first * left, -1)
        basis, values, rest = leading_svd(matrix, self.max_bond, self.rng)
        rank = max(1, int(np.count_nonzero(values > self.cutoff)))
        kept = float(np.linalg.norm(values[:rank]))
        self.discarded += max(0.0, 1 - kept**2)
        centre = (values[:rank, None] / kept * rest[:rank]).reshape(rank, second, right)
        return basis[:, :rank].reshape(first, left, rank), np.ascontiguousarray(
            centre.swapaxes(0, 1)
        )


@dataclass(frozen=True)
class Expansion:
    """Add to each bond up to `directions` that G psi needs with a strength above `threshold`."""

    directions: int
    threshold: float
    max_bond: int


def expanded_chain(state: MPS, generator: Generator, growth: Expansion, rng: Rng) -> Chain:
    """The same state in larger bond spaces, as a mirrored chain.

    G psi is sketched from the right by a copy of the state with noise on its points. Unlike the
    state's own basis, that copy also sees correlations that skip over a site.
    """
    sites = _sites(state)
    noise = 1 / np.sqrt(len(sites))
    probes = [site * (1 + noise * rng.standard_normal((len(site), 1, 1))) for site in sites]
    sketch_envs = _right_envs(generator, probes, sites)
    mirror, left_envs, room = generator.mirrored(), [generator.boundary], _room(state)
    for k in range(len(sites) - 1):
        points, left, right = sites[k].shape
        basis, bond = np.linalg.qr(sites[k].reshape(-1, right))
        wanted = min(growth.directions, min(growth.max_bond, room[k], points * left) - len(bond))
        if wanted > 0:
            following = _flip(sites[k + 1])
            beyond = mirror.half_apply(len(sites) - 2 - k, sketch_envs[k + 1])(following)
            beyond = beyond.reshape(-1, beyond.shape[2])
            samples = 2 * wanted + 4
            sketch = rng.standard_normal((samples, len(beyond))) @ beyond / np.sqrt(samples)
            half = generator.half_apply(k, left_envs[k])(sites[k]).reshape(points * left, -1)
            image = half @ generator.closing(sketch.reshape(samples, -1, right))
            basis = _enlarged(basis, image, wanted, growth.threshold)
            bond = np.pad(bond, ((0, basis.shape[1] - len(bond)), (0, 0)))
        sites[k], sites[k + 1] = basis.reshape(points, left, -1), bond @ sites[k + 1]
        left_envs.append(generator.extend(k, left_envs[k], sites[k], sites[k]))
    chain = Chain(sites, generator, [])
    chain.turn(left_envs)
    return chain


def _room(state: MPS) -> list[int]:
    """The dimension of the space to the right of each bond, as far as it can matter."""
    room = [1]
    for points in state.shape[:0:-1]:
        room.append(min(room[-1] * points, 2**20))
    return room[:0:-1]


def _enlarged(basis: Array, image: Array, wanted: int, threshold: float) -> Array:
    directions, strengths, _ = svd(image - basis @ (basis.conj().T @ image))
    count = min(wanted, int(np.count_nonzero(strengths > threshold)))
    # Weak directions carry rounding error along the old basis, which a second QR removes.
    joined = np.linalg.qr(np.hstack([basis, directions[:, :count]]))[0]
    return np.hstack([basis, joined[:, basis.shape[1] :]])


def expanding_step(
    state: MPS, generator: Generator, time: float, growth: Expansion, tolerance: float, rng: Rng
) -> MPS:
    """One-site TDVP after a subspace expansion."""
    chain = expanded_chain(state, generator, growth, rng)
    return symmetric_step(chain, OneSiteSweep(tolerance), time).reversed()
