"""OpenQASM 3 text for a hierarchy of blocks.

Qiskit's exporter drops the global phases of gate definitions, which matter once a gate is
controlled, and rounds angles near simple fractions of pi. This one does neither.
"""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

from qiskit.circuit import Gate

from wfqc.circuits.block import Block, as_block
from wfqc.support.errors import InputError

MAX_CHARACTERS = 2**28
_STDGATES = frozenset(
    [
        "id",
        "x",
        "y",
        "z",
        "h",
        "s",
        "sdg",
        "t",
        "tdg",
        "sx",
        "p",
        "rx",
        "ry",
        "rz",
        "cx",
        "cy",
        "cz",
        "cp",
        "crx",
        "cry",
        "crz",
        "ch",
        "swap",
        "ccx",
        "cswap",
    ]
)


class _Writer:
    def __init__(self) -> None:
        self.definitions: list[str] = []
        self._by_identity: dict[int, tuple[Gate, str]] = {}  # holds the gate, so ids stay unique
        self._by_body: dict[tuple[int, str], str] = {}
        self._uses_of_name: Counter[str] = Counter()
        self._characters = 0

    def statements(self, block: Block, wires: Sequence[str]) -> Iterator[str]:
        if abs(phase := math.remainder(block.phase, math.tau)) > 1e-12:
            yield f"gphase({phase!r});"
        for gate, qubits in block.parts():
            yield f"{self._call(gate)} {', '.join([wires[qubit] for qubit in qubits])};"

    def _call(self, gate: Gate) -> str:
        if not isinstance(gate, Block) and (gate.name in _STDGATES or gate.name == "u"):
            angles = ", ".join(repr(float(angle)) for angle in gate.params)
            return ("U" if gate.name == "u" else str(gate.name)) + (angles and f"({angles})")
        if id(gate) not in self._by_identity:
            self._by_identity[id(gate)] = (gate, self._define(as_block(gate)))
        return self._by_identity[id(gate)][1]

    def _define(self, block: Block) -> str:
        wires = [f"a{number}" for number in range(block.num_qubits)]
        body = "".join(f"  {statement}\n" for statement in self.statements(block, wires))
        key = (block.num_qubits, body)
        if key not in self._by_body:
            self._characters += len(body)
            if self._characters > MAX_CHARACTERS:
                raise InputError(f"The QASM file would pass {MAX_CHARACTERS // 2**20} MB.")
            repeats = self._uses_of_name[block.name]
            self._uses_of_name[block.name] += 1
            self._by_body[key] = f"{block.name}_v{repeats}" if repeats else block.name
            self.definitions.append(f"gate {self._by_body[key]} {', '.join(wires)} {{\n{body}}}")
        return self._by_body[key]


def qasm_text(block: Block, measured: Sequence[int] = ()) -> str:
    """Each distinct block is defined once. Users' names go in the JSON file and never in here."""
    writer = _Writer()
    body = list(writer.statements(block, [f"q[{number}]" for number in range(block.num_qubits)]))
    lines = ["OPENQASM 3.0;", 'include "stdgates.inc";', *writer.definitions]
    lines.append(f"qubit[{block.num_qubits}] q;")
    if measured:
        lines.append(f"bit[{len(measured)}] c;")
        body += [f"c[{bit}] = measure q[{qubit}];" for bit, qubit in enumerate(measured)]
    return "\n".join([*lines, *body, ""])
