"""A circuit's cost at three levels: logical, today's hardware and fault-tolerant."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from wfqc.circuits.compiled import CompiledCircuit
from wfqc.circuits.cost import Cost
from wfqc.resources.fault_tolerant import (
    FaultTolerantCosts,
    FrontierPoint,
    Machine,
    Unavailable,
    fault_tolerant_costs,
)
from wfqc.resources.hardware import NO_BACKEND, HardwareCosts, on_device, on_ideal_layout
from wfqc.resources.logical import CheaperCounts, GateCounts, LogicalCosts, logical_costs
from wfqc.resources.lookup_method import LookupMethod, lookup_method_for
from wfqc.resources.structure import Structure, structure_of
from wfqc.support.display import Rows, Summarised, label

_SECONDS_IN = {"years": 3.156e7, "days": 86400, "h": 3600, "min": 60, "s": 1, "ms": 1e-3}
_BLOCKS_SHOWN = 4


def duration(seconds: float) -> str:
    """A time as text, in the largest unit of which it has at least one."""
    for unit, size in _SECONDS_IN.items():
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} us"


@dataclass(frozen=True, repr=False)
class Estimate(Summarised):
    """What a circuit costs. `logical`, `hardware` and `fault_tolerant` give that as dictionaries.

    Attributes:
        kind: The kind of circuit.
        counts: The compiled circuit's own counts. Empty for an estimate from shapes.
        logical_costs: On perfect qubits.
        hardware_costs: On the circuit's device if it has one, and otherwise on a stated model.
        fault_tolerant_costs: Under a surface code, or the reason why that is not known.
        lookup_method: For `prep`, the modelled cost of the same state by the method of Berry et al.
    """

    kind: str
    counts: dict[str, Any]
    logical_costs: LogicalCosts
    hardware_costs: HardwareCosts
    fault_tolerant_costs: FaultTolerantCosts | Unavailable
    lookup_method: LookupMethod | Unavailable | None = None

    @property
    def logical(self) -> dict[str, Any]:
        """`logical_costs` as a dictionary."""
        return self.logical_costs.to_dict()

    @property
    def hardware(self) -> dict[str, Any]:
        """`hardware_costs` as a dictionary."""
        return self.hardware_costs.to_dict()

    @property
    def fault_tolerant(self) -> dict[str, Any]:
        """`fault_tolerant_costs` as a dictionary."""
        return self.fault_tolerant_costs.to_dict()

    def to_dict(self) -> dict[str, Any]:
        """The kind, the counts and the three levels, in types that JSON can hold."""
        content = {
            "kind": self.kind,
            "counts": self.counts,
            "logical": self.logical,
            "hardware": self.hardware,
            "fault_tolerant": self.fault_tolerant,
        }
        if self.lookup_method is not None:
            content["lookup_method"] = self.lookup_method.to_dict()
        return content

    def levels(self) -> Rows:
        """A heading and a line of text for each level, and for each logical convention."""
        logical, hardware = self.logical_costs, self.hardware_costs
        size = (
            f"{logical.qubits:,} qubits, {logical.rotations:,} rotations, depth {logical.depth:,}"
        )
        machine = "hardware (modelled)" if hardware.backend == NO_BACKEND else hardware.backend
        rows = [
            ("logical", size),
            ("measurement assisted", _describe_gates(logical.measurement_assisted)),
            ("unitary", _describe_gates(logical.unitary)),
        ]
        cheaper = logical.cheaper_parts
        if cheaper is not None and cheaper.t < logical.measurement_assisted.t:
            rows.append(("cheaper parts", _describe_cheaper(cheaper)))
        if logical.rotations:
            rows += _rotation_rows(logical)
        if self.lookup_method is not None:
            rows.append(("by lookups instead", _describe_lookup_method(self.lookup_method)))
        rows.append((machine, _describe_hardware(hardware)))
        return rows + _fault_tolerant_rows(self.fault_tolerant_costs)

    def _summary(self) -> tuple[str, Rows]:
        blocks = self.logical_costs.blocks
        total = sum(block.gates for block in blocks.values()) or 1
        shares = [f"{label(name)} {block.gates / total:.0%}" for name, block in blocks.items()]
        title = f"Cost of the {self.kind} circuit ({self.logical_costs.basis})"
        return title, [*self.levels(), ("gates by block", ", ".join(shares[:_BLOCKS_SHOWN]))]


def _describe_gates(counts: GateCounts) -> str:
    return f"{counts.toffoli:,} Toffolis, {counts.t:,} T, {counts.two_qubit:,} CX or CZ"


def _describe_hardware(costs: HardwareCosts) -> str:
    gates = "CX" if costs.native_gates is None else "two-qubit gates"
    text = f"{costs.two_qubit:,} {gates}, depth {costs.depth:,}"
    forecast = costs.forecast
    if forecast is not None:
        text += f", {duration(forecast.duration_seconds)}, success {forecast.describe_success()}"
        if not forecast.survives_noise:
            text += " (lost in noise)"
    return text


def _describe_cheaper(counts: CheaperCounts) -> str:
    return f"{_describe_gates(counts)}, {counts.extra_qubits:,} more qubits"


def _rotation_rows(logical: LogicalCosts) -> Rows:
    """The model that the other rows take, and then what each other model would give."""
    bound = "at most " if logical.rotation_depth_basis == "bounded" else ""
    layers = f"{bound}{logical.rotation_depth:,} layers"
    others = [
        f"{model} {counts.t_per_rotation} T each, {counts.measurement_assisted:,} in all"
        for model, counts in logical.t_by_rotation_model.items()
        if model != logical.rotation_model
    ]
    return [
        ("rotations", f"{layers}, {logical.t_per_rotation} T each by {logical.rotation_model}"),
        ("by other models", "; ".join(others)),
    ]


def _describe_lookup_method(costs: LookupMethod | Unavailable) -> str:
    if isinstance(costs, Unavailable):
        return costs.reason
    gates = f"{costs.toffoli:,} Toffolis, {costs.t:,} T"
    return f"{gates} at bond {costs.max_bond} (modelled, after Berry et al.)"


def _fault_tolerant_rows(costs: FaultTolerantCosts | Unavailable) -> Rows:
    if isinstance(costs, Unavailable):
        return [("fault-tolerant", costs.reason)]
    rows = [("fault-tolerant", _describe_machine(costs.frontier[0]))]
    if len(costs.frontier) > 1:
        rows.append(("at its fastest", _describe_machine(costs.frontier[-1])))
    return rows


def _describe_machine(point: FrontierPoint) -> str:
    size = f"{point.physical_qubits:,} physical qubits, {duration(point.runtime_seconds)}"
    return f"{size} (modelled, {label(point.convention)})"


def modelled_estimate(
    kind: str,
    blocks: Mapping[str, Cost],
    qubits: int,
    measured: int,
    machine: Machine,
    depth: int | None = None,
    basis: str = "modelled from shapes",
    structure: Structure | None = None,
) -> Estimate:
    """The costs of a circuit of which only the gate counts are known.

    Args:
        kind: The kind of circuit.
        blocks: Its gates, by kind of block.
        qubits: Its width.
        measured: How many qubits are read out at the end.
        machine: The assumptions of the fault-tolerant level.
        depth: Its depth. By default, the bound from running the blocks one after another.
        basis: How the counts were obtained, in words.
        structure: Its layers of rotations, and its pieces that have a cheaper form.

    Returns:
        An estimate with modelled hardware, and with empty `counts`.
    """
    cost = Cost.total((part, 1) for part in blocks.values())
    if depth is None:
        depth = cost.depth_bound
    logical = logical_costs(cost, qubits, depth, blocks, basis, structure, machine.rotations)
    return Estimate(
        kind=kind,
        counts={},
        logical_costs=logical,
        hardware_costs=on_ideal_layout(qubits, measured, logical.unitary.two_qubit, depth),
        fault_tolerant_costs=fault_tolerant_costs(
            cost, qubits, measured, depth, machine, structure
        ),
    )


def estimate_circuit(compiled: CompiledCircuit, machine: Machine) -> Estimate:
    """The costs of a compiled circuit.

    Args:
        compiled: The circuit. If it is on a device, the hardware level counts its transpiled gates,
            and the other two count those from which it was transpiled.
        machine: The assumptions of the fault-tolerant level.

    Returns:
        The estimate.
    """
    logical = compiled.logical or compiled
    estimate = modelled_estimate(
        compiled.kind,
        logical.gate.breakdown,
        qubits=logical.counts["qubits"],
        measured=logical.grid.qubits,
        machine=machine,
        depth=logical.counts["depth"],
        basis=f"gates counted, T modelled, depth {logical.counts['depth_basis']}",
        structure=structure_of(logical.gate),
    )
    hardware = on_device(compiled) if compiled.device else estimate.hardware_costs
    by_lookups = lookup_method_for(logical, machine.rotations)
    return replace(
        estimate, counts=compiled.counts, hardware_costs=hardware, lookup_method=by_lookups
    )
