"""Merging the one-qubit gates that stand between two CX gates."""

import math
from collections.abc import Iterable

import numpy as np
from qiskit.circuit.library import RYGate, RZGate
from qiskit.synthesis import OneQubitEulerDecomposer

from wfqc.circuits.block import Part
from wfqc.support.arrays import Array

_NEGLIGIBLE = 1e-13
_EULER = OneQubitEulerDecomposer("ZYZ")


def merge_one_qubit_gates(parts: Iterable[Part]) -> tuple[list[Part], float]:
    """The same unitary with each run as Rz Ry Rz, or one Ry if it is real, and a global phase."""
    merged: list[Part] = []
    pending: dict[int, Array] = {}
    phase = 0.0

    def flush(qubits: Iterable[int]) -> None:
        nonlocal phase
        for qubit in qubits:
            if (matrix := pending.pop(qubit, None)) is None:
                continue
            if np.abs(matrix.imag).max() < _NEGLIGIBLE and np.linalg.det(matrix.real) > 0:
                turns = [(RYGate, 2 * math.atan2(matrix[1, 0].real, matrix[0, 0].real))]
            else:
                theta, phi, lam, shift = _EULER.angles_and_phase(matrix)
                turns = [(RZGate, lam), (RYGate, theta), (RZGate, phi)]
                phase += shift
            merged.extend((gate(a), (qubit,)) for gate, a in turns if abs(a) > _NEGLIGIBLE)

    for gate, qubits in parts:
        if len(qubits) == 1:
            pending[qubits[0]] = gate.to_matrix() @ pending.get(qubits[0], np.eye(2))
        else:
            flush(qubits)
            merged.append((gate, tuple(qubits)))
    flush(sorted(pending))
    return merged, phase
