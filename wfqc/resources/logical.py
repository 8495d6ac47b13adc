"""Logical costs, under two conventions for the temporary AND.

*Unitary*: the AND and its uncomputation are both whole Toffolis, of 7 T and 6 CX each.
*Measurement-assisted*: the AND takes 4 T and 3 CX, and its uncomputation a measurement and a CZ.
"""

import math
from collections.abc import Mapping
from typing import Any

from wfqc.circuits.cost import AND, UNAND, Cost

ROTATION_BUDGET = 1e-3  # in operator norm, shared evenly among all rotations
_CX_IN = {"cp": 2, "crx": 2, "cry": 2, "crz": 2, "rxx": 2, "ryy": 2, "rzz": 2, "swap": 3}


def t_per_rotation(error: float) -> int:
    """The length of a Ross-Selinger sequence (arXiv:1403.2975), as fitted to Qiskit's gridsynth."""
    return round(3.03 * math.log2(1 / error) + 1)


def logical_costs(
    cost: Cost, qubits: int, depth: int, blocks: Mapping[str, Cost]
) -> dict[str, Any]:
    each = t_per_rotation(ROTATION_BUDGET / cost.rotations) if cost.rotations else 0
    ands, unands, whole = cost.named(AND), cost.named(UNAND), cost.named("ccx")
    plain_t = cost.t_gates + each * cost.rotations + 7 * whole
    plain_cx = sum(n * _CX_IN.get(name, 1) for (name, width), n in cost.gates.items() if width == 2)
    plain_cx += 6 * whole
    return {
        "qubits": qubits,
        "depth": depth,
        "rotations": cost.rotations,
        "t_per_rotation": each,
        "unitary": {
            "toffoli": ands + unands + whole,
            "t": plain_t + 7 * (ands + unands),
            "two_qubit": plain_cx + 6 * (ands + unands),
        },
        "measurement_assisted": {
            "toffoli": cost.toffolis,
            "t": plain_t + 4 * ands,
            "two_qubit": plain_cx + 3 * ands + unands,
            "measurements": unands,
        },
        "blocks": {
            name: {
                "toffoli": part.toffolis,
                "rotations": part.rotations,
                "two_qubit": part.on_qubits(2),
                "gates": part.size,
            }
            for name, part in sorted(blocks.items(), key=lambda item: -item[1].size)
        },
    }
