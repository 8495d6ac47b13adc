"""A diagonal unitary as its Walsh series, with no work qubits (Welch et al., arXiv:1306.3991)."""

import numpy as np
from qiskit.circuit.library import RZGate

from wfqc.circuits.block import Block, Framed
from wfqc.circuits.multiplexer import parity_rotations, walsh_coefficients
from wfqc.support.arrays import Array


def walsh_series(table: Array, tolerance: float) -> tuple[Array, float]:
    """The coefficients, without as many small ones as the tolerance allows, and the exact error."""
    values = table.T.ravel()  # axis 0 holds the lowest qubits
    coefficients = walsh_coefficients(values)
    order = 1 + np.argsort(np.abs(coefficients[1:]))

    def without(count: int) -> tuple[Array, float]:
        kept = coefficients.copy()
        kept[order[:count]] = 0
        return kept, float(np.abs(walsh_coefficients(kept) * len(kept) - values).max())

    low, high = 0, len(order)
    while low < high:
        middle = (low + high + 1) // 2
        low, high = (middle, high) if without(middle)[1] <= tolerance else (low, middle - 1)
    return without(low)


def walsh_gate(coefficients: Array) -> Block:
    """exp(i f) for the function f with these coefficients."""
    qubits = len(coefficients).bit_length() - 1
    parts = [
        part
        for top in range(qubits)
        for part in parity_rotations(
            RZGate, -2 * coefficients[2**top : 2 ** (top + 1)], range(top), top
        )
    ]
    return Framed("walsh_series", qubits, parts, ["rz"], float(coefficients[0]))
