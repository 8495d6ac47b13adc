"""The Born distribution |psi|^2 of an MPS: exact samples, marginals and moments.

Sampling draws one axis at a time from its exact conditional (Ferris and Vidal, arXiv:1201.3974).
"""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from wfqc.support.arrays import Array, Rng, draw_from_rows, power_of_two_for
from wfqc.tensor.fourier import FourierState, Wave
from wfqc.tensor.mps import MPS
from wfqc.tensor.qubits import split_core

DENSE_POINTS = 2**22  # up to this size, a sheared state is held whole
_CHUNK_ENTRIES = 2**19
_MARGINAL_SAMPLES = 100_000
_MOST_POINTS_AT_ONCE = 1024


def sample_indices(state: Wave, count: int, rng: Rng) -> Array:
    if isinstance(state, FourierState):
        return state.sample(count, rng)
    if max(state.shape) > _MOST_POINTS_AT_ONCE:
        return _sample_by_bits(state, count, rng)
    return walk(state, count, lambda _, conditionals: draw_from_rows(conditionals, rng))


def walk(state: MPS, count: int, choose: Callable[[Array, Array], Array]) -> Array:
    """Points drawn one axis at a time. `choose` gets some draws' numbers and their conditionals."""
    cores = state.normalised().cores
    chunk = max(1, _CHUNK_ENTRIES // max(core.shape[1] * core.shape[2] for core in cores))
    indices = np.empty((count, len(cores)), dtype=np.intp)
    for start in range(0, count, chunk):
        rows = np.arange(min(chunk, count - start))
        boundary = np.ones((len(rows), 1))
        for site, core in enumerate(cores):
            branches = (boundary @ core.reshape(len(core), -1)).reshape(len(rows), *core.shape[1:])
            weights = np.einsum("sib,sib->si", branches, branches.conj()).real
            chosen = choose(start + rows, weights)
            indices[start + rows, site] = chosen
            boundary = branches[rows, chosen] / np.sqrt(weights[rows, chosen])[:, None]
    return indices


def _sample_by_bits(state: MPS, count: int, rng: Rng) -> Array:
    padded = state.normalised().padded([power_of_two_for(points) for points in state.shape])
    chains = [split_core(core) for core in padded.cores]
    bits = sample_indices(MPS(tuple(core for chain in chains for core in chain)), count, rng)
    by_axis = np.split(bits, np.cumsum([len(chain) for chain in chains])[:-1], axis=1)
    return np.column_stack([own @ (1 << np.arange(own.shape[1]))[::-1] for own in by_axis])


def fibres(state: MPS, indices: Array) -> Iterator[Array]:
    """For each axis, the amplitudes along it through each of these points: (sample, point)."""
    rights = [np.ones((len(indices), 1))]
    for core, column in zip(state.cores[:0:-1], indices.T[:0:-1], strict=True):
        rights.append(np.einsum("asb,sb->sa", core[:, column], rights[-1]))
    left = np.ones((len(indices), 1))
    for core, column, right in zip(state.cores, indices.T, rights[::-1], strict=True):
        branches = np.tensordot(left, core, 1)
        yield np.einsum("sib,sb->si", branches, right)
        left = branches[np.arange(len(indices)), column]


def _centre_cores(state: MPS) -> tuple[list[Array], tuple[Array, ...]]:
    """Each site's core when it holds the norm, and the right-canonical cores."""
    canonical = state.normalised().cores
    centres, carry = [], np.ones((1, 1))
    for core in canonical:
        centres.append(np.tensordot(carry, core, 1))
        carry = np.linalg.qr(centres[-1].reshape(-1, core.shape[2])).R
    return centres, canonical


def centre_cores(state: MPS) -> list[Array]:
    """Each site's core when it holds the norm."""
    return _centre_cores(state)[0]


def marginals(state: Wave) -> list[Array]:
    """Exact, except for a large sheared state, where they are the shares of 100,000 samples."""
    if isinstance(state, MPS):
        return [np.sum(np.abs(centre) ** 2, axis=(0, 2)) for centre in centre_cores(state)]
    if np.prod(state.shape, dtype=float) <= DENSE_POINTS:
        masses = np.abs(state.to_dense()) ** 2
        return [
            np.moveaxis(masses, j, 0).reshape(n, -1).sum(axis=1) for j, n in enumerate(state.shape)
        ]
    drawn = state.sample(_MARGINAL_SAMPLES, np.random.default_rng(0))
    columns = zip(drawn.T, state.shape, strict=True)
    return [np.bincount(column, minlength=points) / len(drawn) for column, points in columns]


def unsheared_marginal(state: Wave, axis: int) -> Array:
    """Exact at any size, for an axis that no Fourier transform acts on."""
    if isinstance(state, MPS):
        return marginals(state)[axis]
    place = [site.axis for site in state.sites].index(axis)
    of_modes = marginals(MPS(tuple(site.core for site in state.sites)))[place]
    return np.asarray(np.abs(state.sites[place].basis) ** 2 @ of_modes)


def _carry_right(env: Array, core: Array) -> Array:
    """Move environments shaped (batch, bra bond, ket bond) across a core, summing its points."""
    return np.asarray(np.einsum("nac,aib,cid->nbd", env, core.conj(), core, optimize=True))


def _close(env: Array, core: Array) -> Array:
    """Close such environments on a right-canonical core, leaving (batch, point)."""
    return np.asarray(np.einsum("nac,aib,cib->ni", env, core.conj(), core, optimize=True).real)


def pair_marginal(state: MPS, first: int, second: int) -> Array:
    """The joint distribution of two axes, `first` < `second`."""
    centres, canonical = _centre_cores(state)
    env = np.einsum("aib,aid->ibd", centres[first].conj(), centres[first])
    for core in canonical[first + 1 : second]:
        env = _carry_right(env, core)
    return _close(env, canonical[second])


def moments(state: MPS, values: Sequence[Array]) -> tuple[Array, Array]:
    """Mean and covariance, where `values[j][i]` is what index i of axis j stands for."""
    centres, canonical = _centre_cores(state)
    weights = marginals(state)
    mean = np.array([weight @ value for weight, value in zip(weights, values, strict=True)])
    centred = [value - middle for value, middle in zip(values, mean, strict=True)]
    covariance = np.diag([w @ value**2 for w, value in zip(weights, centred, strict=True)])
    for first, centre in enumerate(centres):
        env = np.einsum("aib,i,aid->bd", centre.conj(), centred[first], centre)[None]
        for second in range(first + 1, len(centres)):
            entry = _close(env, canonical[second])[0] @ centred[second]
            covariance[first, second] = covariance[second, first] = entry
            env = _carry_right(env, canonical[second])
    return mean, covariance
