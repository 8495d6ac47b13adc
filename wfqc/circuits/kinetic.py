"""exp(i alpha K) by quantum Fourier transforms, and the Gaussian source."""

import functools
import math
from itertools import combinations

import numpy as np
from qiskit.circuit.library import CPhaseGate, HGate, PhaseGate, RYGate

from wfqc.circuits.block import Block, Part, Series, conjugated
from wfqc.circuits.multiplexer import multiplexed
from wfqc.grid import Grid
from wfqc.simulate.kinetic import source_state


@functools.cache
def _fourier(qubits: int) -> Block:
    """With no swaps, so qubit k ends with bit qubits - 1 - k of the frequency."""
    parts: list[Part] = []
    for high in reversed(range(qubits)):
        parts.append((HGate(), (high,)))
        parts += [(CPhaseGate(math.pi / 2 ** (high - low)), (low, high)) for low in range(high)]
    return Series("fourier", qubits, parts)


@functools.lru_cache(maxsize=1024)
def _axis_step(qubits: int, angle: float) -> Block:
    """exp(i angle m^2) on the signed frequency m. Its square has a term for each pair of bits."""
    weights = [-(2 ** (qubits - 1))] + [2 ** (qubits - 1 - k) for k in range(1, qubits)]
    parts: list[Part] = [(PhaseGate(angle * w**2), (k,)) for k, w in enumerate(weights)]
    for j, k in combinations(range(qubits), 2):
        parts.append((CPhaseGate(2 * angle * weights[j] * weights[k]), (j, k)))
    phases = Series("momentum_phase", qubits, parts)
    return conjugated("kinetic_axis", _fourier(qubits), phases, range(qubits))


def kinetic_gate(grid: Grid, alpha: float) -> Block:
    parts = [
        (_axis_step(axis.qubits, alpha * (math.tau / axis.length) ** 2 / 2), register)
        for axis, register in zip(grid.axes, grid.registers, strict=True)
    ]
    return Series("kinetic", grid.qubits, parts)


def source_gate(grid: Grid) -> Block:
    """Each bit, from the top, is rotated by its probability given the bits above it."""
    blocks = []
    for core, register in zip(source_state(grid).cores, grid.registers, strict=True):
        parts: list[Part] = []
        for bit in reversed(range(len(register))):
            halves = np.linalg.norm(core.reshape(-1, 2, 2**bit), axis=2)
            angles = 2 * np.arctan2(halves[:, 1], halves[:, 0])
            parts += multiplexed(RYGate, angles, range(bit + 1, len(register)), bit)
        blocks.append((Series("gaussian", len(register), parts), register))
    return Series("source", grid.qubits, blocks)
