"""Rotations whose angle is chosen by a register (Mottonen et al., quant-ph/0407010)."""

from collections.abc import Callable, Sequence

import numpy as np
from qiskit.circuit import Gate
from qiskit.circuit.library import CXGate

from wfqc.circuits.block import Part
from wfqc.support.arrays import Array


def walsh_coefficients(values: Array) -> Array:
    """c with values[x] = sum over m of c[m] (-1)^popcount(m & x)."""
    result = np.asarray(values, dtype=float)
    for bit in range(len(values).bit_length() - 1):
        pairs = result.reshape(-1, 2, 1 << bit)
        result = np.stack([pairs[:, 0] + pairs[:, 1], pairs[:, 0] - pairs[:, 1]], axis=1) / 2
    return result.ravel()


def parity_rotations(
    rotation: Callable[[float], Gate],
    coefficients: Array,
    controls: Sequence[int],
    target: int,
    restore: bool = True,
) -> list[Part]:
    """Rotate by each non-zero coefficient while the target holds that parity of the controls.

    Without `restore`, the target is left flipped wherever the last control is 1.
    """
    parts: list[Part] = []
    parity = 0

    def move_to(mask: int) -> None:
        nonlocal parity
        flips = [qubit for bit, qubit in enumerate(controls) if (mask ^ parity) >> bit & 1]
        parts.extend((CXGate(), (qubit, target)) for qubit in flips)
        parity = mask

    for count in range(len(coefficients)):
        mask = count ^ (count >> 1)  # Gray order: one CX between neighbours
        if coefficients[mask]:
            move_to(mask)
            parts.append((rotation(float(coefficients[mask])), (target,)))
    move_to(0 if restore else len(coefficients) // 2)
    return parts


def multiplexed(
    rotation: Callable[[float], Gate],
    angles: Array,
    controls: Sequence[int],
    target: int,
    restore: bool = True,
) -> list[Part]:
    """Ry or Rz by angles[x], where the controls hold x, least significant first."""
    coefficients = walsh_coefficients(angles)
    coefficients = np.where(np.abs(coefficients) < 1e-14, 0.0, coefficients)
    return parity_rotations(rotation, coefficients, controls, target, restore)
