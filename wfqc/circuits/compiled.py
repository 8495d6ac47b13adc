"""A compiled circuit, with what is needed to read it and to check it."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

from qiskit.circuit import ClassicalRegister, QuantumCircuit

from wfqc.accuracy.assessed import Assessed, model_line, preparation_line, present_fields
from wfqc.accuracy.chain import NOT_RUN, Chain
from wfqc.accuracy.figures import Figure, figure_rows, figures_to_dict
from wfqc.accuracy.links import Stage
from wfqc.circuits.block import Block, depth_of
from wfqc.circuits.device import Placement
from wfqc.circuits.references import Prepares, Reference
from wfqc.grid import Grid
from wfqc.grid.frames import LatentGrid
from wfqc.support.display import BREAK, Rows, label
from wfqc.support.later import LaterDict
from wfqc.support.portable import portable

Registers = tuple[tuple[int, ...], ...]


@dataclass(frozen=True)
class Settings:
    """What the compiler chose. Each kind of circuit has a subclass."""

    def to_dict(self) -> dict[str, Any]:
        return present_fields(self)

    def rows(self) -> Rows:
        chosen = [
            f"{label(key)} {value:.4g}" if isinstance(value, float) else f"{label(key)} {value}"
            for key, value in self.to_dict().items()
            if isinstance(value, str | int | float) and not isinstance(value, bool)
        ]
        return [("settings", ", ".join(chosen))] if chosen else []


@dataclass(frozen=True)
class SavedSettings(Settings):
    """What the compiler chose, as a saved circuit's JSON lists it."""

    stored: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        return dict(self.stored)


@dataclass(frozen=True)
class Origin:
    """The file that a circuit was read from, and whether that file ends in measurements."""

    name: str
    is_measured: bool


@dataclass(frozen=True, eq=False, repr=False)
class CompiledCircuit(Assessed):
    """A circuit, with what is needed to read it and to check it.

    Attributes:
        gate: The circuit as one Qiskit gate. Its qubits start at 0, apart from the registers of
            an operator. Its `control()` and `inverse()` keep its hierarchy.
        registers: Entry j lists axis j's qubits at the end, least significant first.
        errors: Each figure that compiling added to `chain`.
        details: The settings that were chosen, as a dictionary.
        chain: The links from the data to these gates.
        origin: The file, for a circuit that was loaded.
        narrowed: Compiles it again in at most a given number of qubits, for kinds that can be.
    """

    kind: str
    gate: Block
    grid: Grid
    registers: Registers
    reference: Reference
    errors: dict[str, Figure] = field(default_factory=dict)
    details: dict[str, Any] = field(default_factory=dict)
    device: Placement | None = None
    logical: "CompiledCircuit | None" = None  # what a circuit on a device was transpiled from
    chain: Chain = field(default_factory=lambda: Chain(check=NOT_RUN))
    settings: Settings = field(default_factory=Settings)
    origin: Origin | None = None
    narrowed: "Callable[[int], CompiledCircuit] | None" = None

    def __post_init__(self) -> None:
        self._add_to_view("errors", self.chain.figures())
        placement = {} if self.device is None else self.device.to_dict()
        details = LaterDict.merged(self.details, self.settings.to_dict(), placement)
        object.__setattr__(self, "details", details)

    def __getstate__(self) -> dict[str, Any]:
        # Only the reference can hold closures, or a user's own functions.
        return self.__dict__ | {"reference": portable(self.reference)}

    def __copy__(self) -> "CompiledCircuit":
        return replace(self)  # or the copy would hold the stand-in that is meant for a pickle

    @property
    def input_qubits(self) -> tuple[int, ...]:
        """Where the registers' qubits start, which routing can make differ from where they end."""
        return self.device.inputs if self.device else tuple(range(self.grid.qubits))

    @property
    def output_qubits(self) -> list[int]:
        """Where the registers' qubits end, in the order in which they are measured."""
        return [qubit for register in self.registers for qubit in register]

    @property
    def qubits_in_use(self) -> int:
        return len(self.device.used) if self.device else int(self.gate.num_qubits)

    @property
    def circuit(self) -> QuantumCircuit:
        """A new Qiskit circuit of the top-level parts, each of which decomposes on demand."""
        return self.gate.to_circuit()

    @property
    def measured(self) -> QuantumCircuit:
        """The same, with bit k of the register `c` measuring the k-th of the axes' qubits."""
        circuit, qubits = self.circuit, self.output_qubits
        circuit.add_register(ClassicalRegister(len(qubits), "c"))
        circuit.measure(qubits, range(len(qubits)))
        return circuit

    @cached_property
    def counts(self) -> dict[str, Any]:
        """Qubits, gates and depth, counted from the circuit's own structure."""
        cost = self.gate.cost
        depth, exact = depth_of(self.gate)
        return {
            "qubits": self.gate.num_qubits,
            "gates": cost.size,
            "one_qubit": cost.on_qubits(1),
            "two_qubit": cost.on_qubits(2),
            "toffoli": cost.toffolis,
            "rotations": cost.rotations,
            "depth": depth,
            "depth_basis": "measured" if exact else "bounded",
            "by_gate": {name: count for (name, _), count in sorted(cost.gates.items())},
        }

    def to_dict(self) -> dict[str, Any]:
        axes = [
            {"name": axis.name, "qubits": list(qubits), "values": axis.values.tolist()}
            | ({"labels": list(labels)} if (labels := getattr(axis, "labels", None)) else {})
            for axis, qubits in zip(self.grid.axes, self.registers, strict=True)
        ]
        errors = figures_to_dict(self.errors)
        content = {"kind": self.kind, "axes": axes, "error": errors, "counts": self.counts}
        if isinstance(self.grid, LatentGrid):  # then `values` are no column's, and say so
            content["axes"] = [axis | {"name": f"latent {axis['name']}"} for axis in axes]
        return content | dict(self.details) | self._accuracy()

    def describe_counts(self) -> str:
        counts = self.counts
        toffolis = f"{counts['toffoli']:,} Toffolis, " if counts["toffoli"] else ""
        bound = "" if counts["depth_basis"] == "measured" else "at most "
        return (
            f"{self.qubits_in_use:,} qubits, {toffolis}{counts['two_qubit']:,} two-qubit gates, "
            f"depth {bound}{counts['depth']:,}"
        )

    def headline(self, chain: Chain) -> Rows:
        """The lines that matter most, by this circuit's chain or a later one."""
        rows = []
        if isinstance(self.reference, Prepares):
            rows += [("model", model_line(chain)), ("circuit", preparation_line(chain))]
        return [*rows, ("cost", self.describe_counts())]

    def _summary(self) -> tuple[str, Rows]:
        rows = [*self.headline(self.chain), ("verdict", self.verdict), BREAK]
        if self.device is not None:
            rows.append(("backend", self.device.device.name))
        for faults in self.chain.ending_at(Stage.DEVICE):
            rows.append(("chance of a fault", str(faults.figure)))
        rows += [*self.settings.rows(), *figure_rows(self.errors)]
        return f"{self.kind} circuit on {self.grid.describe()}", rows
