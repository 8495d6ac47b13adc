"""Searching for the circuit of a given size that leaks least, by Levenberg-Marquardt."""

from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from wfqc.circuits.prep.ansatz import Batch
from wfqc.support.arrays import Array, Rng

# By window width: (circuits kept, iterations) in each heat of the search.
_HEATS = {
    1: ((1, 12),),
    2: ((8, 15),),
    3: ((48, 8), (12, 12), (3, 25)),
    4: ((8, 12), (3, 20), (1, 60)),
    5: ((1, 90),),
    6: ((1, 45),),
}
MAX_WIDTH = max(_HEATS)


@dataclass(frozen=True, eq=False)
class Fit:
    width: int
    pairs: Array
    angles: Array
    leak: float


def random_pairs(width: int, gates: int, count: int, on_line: bool, rng: Rng) -> Array:
    """Sequences in which every gate can still affect the first qubit, so that none is wasted."""
    options = np.array(list(pairwise(range(width)) if on_line else combinations(range(width), 2)))
    pairs = np.zeros((count, gates, 2), dtype=np.intp)
    reached = np.eye(1, width, dtype=bool).repeat(count, axis=0)
    waited, rows = np.ones((count, len(options))), np.arange(count)
    for gate in reversed(range(gates)):
        # Long sequences favour pairs that have waited, which spreads the angles over the window.
        urge = (
            waited ** (width - 2)
            * (0.2 + rng.random(waited.shape))
            * reached[:, options].any(axis=2)
        )
        chosen = urge.argmax(axis=1)
        pairs[:, gate] = options[chosen]
        reached[rows[:, None], options[chosen]] = True
        waited += 1 if width > 3 else 1 - waited
        waited[rows, chosen] = 0.5
    return pairs


def fit_circuit(
    window: Array, gates: int, enough: float, on_line: bool, rng: Rng
) -> tuple[Array, Array]:
    """The best pairs and angles found for that many CZ gates. It stops at a leak of `enough`."""
    width = len(window).bit_length() - 1
    heats = _HEATS[width if gates else min(width, 2)]
    pairs = (
        random_pairs(width, gates, heats[0][0], on_line, rng)
        if gates
        else np.zeros((heats[0][0], 0, 2), np.intp)
    )
    angles = rng.uniform(-np.pi, np.pi, (len(pairs), width + 2 * gates))
    for kept, iterations in heats:
        pairs, angles = pairs[:kept], angles[:kept]
        angles, leaks = _descend(Batch(width, pairs), angles, window, iterations, enough)
        order = np.argsort(leaks)
        pairs, angles = pairs[order], angles[order]
    return pairs[0], angles[0]


def _descend(
    batch: Batch, angles: Array, window: Array, iterations: int, enough: float
) -> tuple[Array, Array]:
    lower = slice(len(window) // 2, None)

    def linearised(at: Array) -> tuple[Array, Array, Array]:
        unitaries, slopes = batch.derivatives(at, window, lower)
        residuals = (unitaries[:, lower] @ window).reshape(len(at), -1)
        jacobians = slopes.reshape(len(slopes), len(at), -1).swapaxes(0, 1)
        return np.sum(residuals**2, axis=1), residuals, np.ascontiguousarray(jacobians)

    leaks, residuals, jacobians = linearised(angles)
    caution = np.ones(len(angles))
    for _ in range(iterations):
        if leaks.min() <= enough:
            break
        # Damping in proportion to the leak follows it down through many orders of magnitude.
        damping = (caution * leaks + 1e-15)[:, None, None] * np.eye(angles.shape[1])
        steps = np.linalg.solve(
            jacobians @ jacobians.mT + damping, jacobians @ residuals[..., None]
        )
        trial = angles - steps[..., 0]
        found = linearised(trial)
        better = found[0] < leaks
        for old, new in zip((angles, leaks, residuals, jacobians), (trial, *found), strict=True):
            old[better] = new[better]
        caution = np.clip(caution * np.where(better, 0.4, 4.0), 1e-4, 1e8)
    return angles, leaks
