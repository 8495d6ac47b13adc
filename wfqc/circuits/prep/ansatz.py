"""Real circuits of CZ and Ry gates that return a window's first qubit to 0.

A circuit is one Ry on every qubit, and then for each pair a CZ followed by an Ry on both. Angles
are listed in that order. Matrices are big-endian in the window's positions, so the weight that is
left with the first qubit at 1, the *leak*, is in the lower half of the rows. Every function takes
a batch of circuits, as a leading index.
"""

import functools
import math

import numpy as np
from qiskit.circuit.library import CXGate, RYGate

from wfqc.circuits.block import Part
from wfqc.support.arrays import Array


@functools.cache
def _tables(width: int) -> tuple[Array, Array]:
    """For each position, the row that -iY on it brings to each row, and the sign."""
    rows, masks = np.arange(2**width), 1 << np.arange(width)[::-1, None]
    return rows ^ masks, np.where(rows & masks, 1.0, -1.0)


def _turned_qubits(width: int, pairs: Array) -> Array:
    first = np.broadcast_to(np.arange(width), (len(pairs), width))
    return np.hstack([first, pairs.reshape(len(pairs), -1)])


class Batch:
    """Circuits with `pairs` shaped (circuit, CZ, 2), ready to be applied at any angles."""

    def __init__(self, width: int, pairs: Array) -> None:
        partners, signs = _tables(width)
        qubits = _turned_qubits(width, pairs).T
        self._signs = signs[qubits][..., None]
        self._partners = partners[qubits] + 2**width * np.arange(len(pairs))[:, None]
        self._flips = np.ones(self._signs.shape)
        both = (signs[pairs[..., 0].T] > 0) & (signs[pairs[..., 1].T] > 0)
        self._flips[width::2] = np.where(both, -1.0, 1.0)[..., None]

    def apply(self, angles: Array, matrices: Array) -> Array:
        """The matrices after each rotation, shaped (rotation, circuit, row, column)."""
        halves = angles.T[..., None, None] / 2
        flipped = self._flips.reshape(len(halves), -1)[
            np.arange(len(halves))[:, None, None], self._partners
        ]
        stay, cross = (
            np.cos(halves) * self._flips,
            np.sin(halves) * self._signs * flipped[..., None],
        )
        stages = np.empty((len(halves), len(angles), *matrices.shape[-2:]))
        current = np.broadcast_to(matrices, stages.shape[1:])
        for k, stage in enumerate(stages):
            moved = current.reshape(-1, stage.shape[2]).take(self._partners[k], axis=0)
            moved *= cross[k]
            current = np.add(stay[k] * current, moved, out=stage)
        return stages

    def derivatives(self, angles: Array, window: Array, rows: slice) -> tuple[Array, Array]:
        """Each circuit's matrix U, and those rows of dU/d(angle) @ window for every angle."""
        prefixes = self.apply(angles, np.eye(len(window)))
        count, size = len(prefixes), len(angles) * len(window)
        states = (prefixes.reshape(-1, len(window)) @ (window / 2)).reshape(count * size, -1)
        turned = states.take(self._partners + size * np.arange(count)[:, None, None], axis=0)
        turned *= self._signs
        return prefixes[-1], prefixes[-1][:, rows] @ (prefixes.mT @ turned)


def unitary(width: int, pairs: Array, angles: Array) -> Array:
    return np.asarray(Batch(width, pairs[None]).apply(angles[None], np.eye(2**width))[-1, 0])


def preparing_gates(width: int, pairs: Array, angles: Array) -> list[Part]:
    """The inverse circuit, with each CZ as a CX between two quarter turns."""
    parts: list[Part] = []
    qubits = _turned_qubits(width, pairs[None])[0].tolist()
    for k in reversed(range(len(angles))):
        parts.append((RYGate(-angles[k]), (qubits[k],)))
        if k >= width and (k - width) % 2 == 0:
            control, target = qubits[k : k + 2]
            parts += [(RYGate(math.pi / 2), (target,)), (CXGate(), (control, target))]
            parts.append((RYGate(-math.pi / 2), (target,)))
    return parts
