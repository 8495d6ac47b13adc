"""Evolution on the whole grid, as the reference for small cases."""

import functools
from collections.abc import Callable, Sequence

import numpy as np
import scipy.fft

from wfqc.grid import Grid
from wfqc.potentials.potential import Potential
from wfqc.simulate.direct import Observer, step_times
from wfqc.simulate.formulas import Product, Step
from wfqc.simulate.kinetic import kinetic_energies, kinetic_matrix, source_state
from wfqc.support import limits
from wfqc.support.arrays import Array
from wfqc.support.options import option
from wfqc.support.progress import track
from wfqc.tensor.krylov import MAX_DIMENSION, Operator, skew_exponential
from wfqc.tensor.mps import MPS

DENSE_POINTS = 2**17  # up to this size, formulas are tried on the whole grid
_ROUND_OFF_WEIGHT = 1e-16

# The factor for each point of the grid, given a step, the beta of one call, and the state there.
Call = Callable[[Step, float, Array], Array]


def is_small(grid: Grid) -> bool:
    return grid.size <= DENSE_POINTS


def require_dense_room(grid: Grid, bytes_a_point: int) -> None:
    limits.require_memory(
        f"A dense run on {' x '.join(map(str, grid.shape))} points",
        grid.size * bytes_a_point,
        f"Use {option('method', 'direct')}.",
    )


def _along_axis(matrix: Array, tensor: Array, axis: int) -> Array:
    if axis == tensor.ndim - 1:
        return np.asarray(tensor @ matrix.T)
    batched = tensor.reshape(*tensor.shape[: axis + 1], -1)
    return np.asarray(matrix @ batched).reshape(tensor.shape)


def _commutator(grid: Grid, values: Array) -> Operator:
    def kinetic(psi: Array) -> Array:
        terms = (_along_axis(kinetic_matrix(axis), psi, j) for j, axis in enumerate(grid.axes))
        return np.asarray(sum(terms))

    return lambda psi: kinetic(values * psi) - values * kinetic(psi)


def dense_flow(potential: Potential, steps: int, observe: Observer | None = None) -> Array:
    """d(psi)/dt = [K, V] psi by the exponential midpoint rule."""
    grid = potential.grid
    require_dense_room(grid, 8 * (MAX_DIMENSION + 10))
    psi, times = source_state(grid).to_dense(), step_times(potential, steps)
    for step in track(range(steps), f"Evolving the dense grid in {steps} steps"):
        start, end = times[step : step + 2]
        generator = _commutator(grid, potential.table((start + end) / 2))
        psi = skew_exponential(generator, psi, end - start, 1e-8)
        if observe:
            observe(float(end), psi)
    return psi


def dense_kinetic_step(psi: Array, grid: Grid, alpha: float) -> Array:
    spectrum = scipy.fft.fftn(psi)
    for factor in np.ix_(*(np.exp(1j * alpha * kinetic_energies(axis)) for axis in grid.axes)):
        spectrum *= factor
    return np.asarray(scipy.fft.ifftn(spectrum, overwrite_x=True))


def exact_calls() -> Call:
    """exp(i beta V) from the potential's own values."""
    table = functools.lru_cache(maxsize=1)(lambda step: step.potential.table(step.middle))
    return lambda step, beta, _: np.exp(1j * beta * table(step))


def dense_product(
    product: Product, grid: Grid, observe: Observer | None = None, call: Call | None = None
) -> Array:
    """A product formula by FFTs: the paper's pseudospectral baseline."""
    require_dense_room(grid, 16 * 8 + 8 * grid.dimensions)
    call = call or exact_calls()
    psi = _turned(source_state(grid).to_dense(), product.opening)
    for step in product.steps:
        for alpha, beta in step.angles:
            psi = dense_kinetic_step(psi, grid, alpha)
            psi *= call(step, beta, psi)
        if observe:
            observe(step.end, psi)
    if product.closing_alpha:
        psi = dense_kinetic_step(psi, grid, product.closing_alpha)
    return _turned(psi, product.closing)


def as_state(psi: Array) -> MPS:
    """A dense run's result, with nothing dropped but round-off."""
    return MPS.from_dense(psi, _ROUND_OFF_WEIGHT)


def _turned(psi: Array, phases: Sequence[Array]) -> Array:
    return np.asarray(psi * np.exp(1j * sum(np.ix_(*phases)))) if phases else psi
