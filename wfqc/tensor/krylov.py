"""The action of exp(time * G) for a skew-Hermitian G, by the Lanczos recurrence."""

from collections.abc import Callable

import numpy as np
from scipy.linalg.lapack import dstev

from wfqc.support.arrays import Array

Operator = Callable[[Array], Array]

MAX_DIMENSION = 60
_CHECK_EVERY = 3


def skew_exponential(apply: Operator, start: Array, time: float, tolerance: float) -> Array:
    """exp(time * G) start, to a relative `tolerance`. Real input stays real under a real G."""
    vector, remaining = start, time
    while remaining:
        vector, advanced = _advance(apply, vector, remaining, tolerance)
        remaining -= advanced
    return vector


def _advance(apply: Operator, start: Array, time: float, tolerance: float) -> tuple[Array, float]:
    """Go as far towards `time` as one Krylov space allows."""
    norm = float(np.linalg.norm(start))
    basis = np.empty((MAX_DIMENSION + 1, start.size), dtype=start.dtype)
    basis[0] = start.ravel() / norm
    is_complex = np.iscomplexobj(start)
    # G v_k = -b_{k-1} v_{k-1} + i a_k v_k + b_k v_{k+1}; a vanishes for real G.
    diagonal, couplings = np.zeros(MAX_DIMENSION), np.zeros(MAX_DIMENSION)
    for size in range(1, MAX_DIMENSION + 1):
        current = basis[size - 1]
        image = apply(current.reshape(start.shape)).ravel()
        if size > 1:
            image += float(couplings[size - 2]) * basis[size - 2]
        if is_complex:
            diagonal[size - 1] = np.vdot(current, image).imag
            image -= 1j * float(diagonal[size - 1]) * current
        couplings[size - 1] = coupling = float(np.sqrt(np.vdot(image, image).real))
        if not np.isfinite(coupling):
            raise FloatingPointError("The generator produced NaN or infinite values.")
        if size % _CHECK_EVERY == 0 or coupling * abs(time) <= tolerance:
            weights = _small_exponential(diagonal[:size], couplings[:size], time)
            if _residual(weights, coupling * time) <= tolerance:
                break
        np.multiply(image, 1 / coupling, out=basis[size])
    while _residual(weights, coupling * time) > tolerance:
        time /= 2
        weights = _small_exponential(diagonal[:size], couplings[:size], time)
    result = (weights if is_complex else weights.real).astype(start.dtype) @ basis[:size]
    return (result * (norm / float(np.linalg.norm(result)))).reshape(start.shape), time


def _residual(weights: Array, leak: float) -> float:
    """How much has left the Krylov space. The last weight alone can pass through zero."""
    last = abs(weights[-1]) + (0.1 * abs(weights[-2]) if len(weights) > 1 else 0.0)
    return float(abs(leak) * last / len(weights))


def _small_exponential(diagonal: Array, couplings: Array, time: float) -> Array:
    """The first column of the tridiagonal exponential, through a real symmetric eigenproblem."""
    size = len(diagonal)
    energies, modes, _ = dstev(diagonal, couplings[: max(1, size - 1)])
    column = modes @ (np.exp(1j * time * energies) * modes[0])
    return np.asarray(column * (-1j) ** (np.arange(size) % 4))
