"""Exact gates for one site of an MPS, by a cosine-sine split.

An isometry from m states to 2m is [U0 C; U1 S] V. V is left to the neighbouring site. C and S are
one multiplexed Ry on the new qubit, and the choice between U0 and U1 is two unitaries on the bond
around one multiplexed Rz (Shende, Bullock and Markov, quant-ph/0406176).

Matrices are big-endian in the window's positions: position 0 is the new qubit.
"""

from collections.abc import Sequence

import numpy as np
import scipy.linalg
from qiskit import QuantumCircuit
from qiskit.circuit.library import RYGate, RZGate
from qiskit.quantum_info import Operator
from qiskit.synthesis import qs_decomposition

from wfqc.circuits.block import Part, block_of, circuit_of, primitives
from wfqc.circuits.multiplexer import multiplexed
from wfqc.support.arrays import Array

_MATRIX_TOLERANCE = 1e-4  # Qiskit rounds a two-qubit block to a simpler one within about this much
_UNITARY_CX = (0, 0, 3, 19, 95, 423, 1783, 7319)  # Qiskit's, by the number of qubits
MAX_WIDTH = len(_UNITARY_CX)


def exact_cost(width: int) -> int:
    """CX gates for a window of that many qubits."""
    return 2 * _UNITARY_CX[width - 1] + 2**width - 1 if width > 1 else 0


def cosine_sine(unitary: Array) -> tuple[Array, Array, Array]:
    """U0, U1 and the angles, for the isometry that is the first half of the columns."""
    half = len(unitary) // 2
    (upper, lower), angles, _ = scipy.linalg.cossin(unitary, p=half, q=half, separate=True)
    return upper, lower, angles


def site_isometry(upper: Array, lower: Array, angles: Array) -> Array:
    return np.vstack([upper * np.cos(angles), lower * np.sin(angles)])


def site_gates(upper: Array, lower: Array, angles: Array) -> tuple[list[Part], float]:
    """Gates on the window's positions, and their global phase."""
    bond = list(range(len(angles).bit_length() - 1, 0, -1))
    if bond:
        # The Ry's last CX is left out; swapping cosine and sine where it would act makes up for it.
        turns = np.where(np.arange(len(angles)) < len(angles) // 2, angles, np.pi / 2 - angles)
        parts = multiplexed(RYGate, 2 * turns, bond, 0, restore=False)
    else:
        parts = multiplexed(RYGate, 2 * angles, bond, 0)
    diagonal, outer = scipy.linalg.schur(upper @ lower.conj().T, output="complex")
    halves = np.angle(np.diag(diagonal)) / 2
    inner = np.exp(1j * halves)[:, None] * (outer.conj().T @ lower)
    before, first_phase = _unitary_gates(inner, bond)
    after, second_phase = _unitary_gates(outer, bond)
    parts += before + multiplexed(RZGate, -2 * halves, bond, 0) + after
    return parts, first_phase + second_phase


def window_matrix(parts: Sequence[Part], width: int, phase: float = 0.0) -> Array:
    """The isometry that these gates apply when position 0 starts at 0."""
    circuit = circuit_of(parts, width, phase).reverse_bits()
    return np.asarray(Operator(circuit).data[:, : 2 ** (width - 1)])


def _unitary_gates(unitary: Array, qubits: Sequence[int]) -> tuple[list[Part], float]:
    if not qubits:
        return [], float(np.angle(unitary[0, 0]))
    rng = np.random.default_rng(0)
    turn = QuantumCircuit(len(qubits))
    # Qiskit's synthesis loses accuracy on some nearly degenerate matrices. Random one-qubit turns
    # cost no CX and move the matrix away from those; the second form skips its optimisations.
    for attempt in range(12):
        rest = unitary @ Operator(turn).data.conj().T
        options = {} if attempt < 6 else {"opt_a1": False, "opt_a2": False}
        circuit = turn.compose(qs_decomposition(rest, **options))
        if np.abs(Operator(circuit).data - unitary).max() < _MATRIX_TOLERANCE:
            phases: list[float] = []
            gates = list(primitives(block_of(circuit, "unitary"), phases))
            return [(gate, [qubits[q] for q in wires]) for gate, wires in gates], sum(phases)
        for qubit in range(len(qubits)):
            turn.u(*rng.uniform(0, np.pi, 3), qubit)
    raise ArithmeticError("Qiskit could not synthesise a unitary accurately.")
