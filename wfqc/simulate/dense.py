"""Evolution on the whole grid, as the reference for small cases."""

import numpy as np

from wfqc.grid import Grid
from wfqc.models.potential import Potential
from wfqc.simulate.direct import Observer, step_times
from wfqc.simulate.kinetic import kinetic_matrix, source_state
from wfqc.support import limits
from wfqc.support.arrays import Array
from wfqc.support.progress import track
from wfqc.tensor.krylov import MAX_DIMENSION, Operator, skew_exponential
from wfqc.tensor.mps import MPS


def require_dense_room(grid: Grid, bytes_a_point: int) -> None:
    limits.require_memory(
        f"A dense run on {' x '.join(map(str, grid.shape))} points",
        grid.size * bytes_a_point,
        "Use --method direct.",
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
            observe(float(end), MPS.from_dense(psi, 1e-12))
    return psi
