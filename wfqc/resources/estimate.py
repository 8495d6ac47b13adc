"""A circuit's cost at three levels: logical, today's hardware and fault-tolerant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from wfqc.circuits.compiled import CompiledCircuit
from wfqc.circuits.cost import Cost
from wfqc.resources import hardware
from wfqc.resources.fault_tolerant import Machine, fault_tolerant_costs
from wfqc.resources.logical import logical_costs
from wfqc.support.display import Rows, Summarised, label

_CONVENTIONS = ("measurement_assisted", "unitary")
_LOGICAL = "{qubits:,} qubits, {rotations:,} rotations, depth {depth:,}"
_CONVENTION = "{toffoli:,} Toffolis, {t:,} T, {two_qubit:,} two-qubit gates"


def duration(seconds: float) -> str:
    for unit, size in (("years", 3.156e7), ("days", 86400), ("h", 3600), ("s", 1), ("ms", 1e-3)):
        if seconds >= size:
            return f"{seconds / size:.3g} {unit}"
    return f"{seconds * 1e6:.3g} us"


@dataclass(frozen=True, repr=False)
class Estimate(Summarised):
    """`counts` are the compiled circuit's own, and are empty for an estimate from shapes."""

    kind: str
    counts: dict[str, Any]
    logical: dict[str, Any]
    hardware: dict[str, Any]
    fault_tolerant: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        return dict(vars(self))

    def levels(self) -> Rows:
        logical, device, physical = self.logical, self.hardware, self.fault_tolerant
        rows = [("logical", _LOGICAL.format(**logical))]
        rows += [(label(name), _CONVENTION.format(**logical[name])) for name in _CONVENTIONS]
        text = "{two_qubit:,} two-qubit gates, depth {depth:,}".format(**device)
        if "expected_success" in device:
            text += f", {duration(device['duration_seconds'])}"
            text += f", success {hardware.describe_success(device)}"
            text += "" if device["survives_noise"] else " (lost in noise)"
        rows.append(
            ("hardware (modelled)" if device["backend"] == "none" else device["backend"], text)
        )
        if not (text := physical.get("unavailable", "")):
            text = f"{physical['physical_qubits']:,} physical qubits, "
            text += f"{duration(physical['runtime_seconds'])} (modelled)"
        return [*rows, ("fault-tolerant", text)]

    def _summary(self) -> tuple[str, Rows]:
        blocks = self.logical["blocks"]
        total = sum(block["gates"] for block in blocks.values()) or 1
        shares = ", ".join(
            f"{label(name)} {b['gates'] / total:.0%}" for name, b in list(blocks.items())[:4]
        )
        return f"Cost of the {self.kind} circuit ({self.logical['basis']})", [
            *self.levels(),
            ("gates by block", shares),
        ]


def modelled_estimate(
    kind: str,
    blocks: Mapping[str, Cost],
    qubits: int,
    measured: int,
    machine: Machine,
    depth: int | None = None,
) -> Estimate:
    cost = Cost.total((part, 1) for part in blocks.values())
    depth = cost.depth_bound if depth is None else depth
    logical = logical_costs(cost, qubits, depth, blocks)
    logical["basis"] = "modelled from shapes"
    device = hardware.on_ideal_layout(qubits, measured, logical["unitary"]["two_qubit"], depth)
    return Estimate(
        kind, {}, logical, device, fault_tolerant_costs(cost, qubits, measured, depth, machine)
    )


def estimate_circuit(compiled: CompiledCircuit, machine: Machine) -> Estimate:
    logical = compiled.logical or compiled
    counts = logical.counts
    blocks, measured = logical.gate.breakdown, logical.grid.qubits
    model = modelled_estimate(
        logical.kind, blocks, counts["qubits"], measured, machine, counts["depth"]
    )
    basis = {"basis": f"gates counted, T modelled, depth {counts['depth_basis']}"}
    device = hardware.on_device(compiled) if compiled.device else model.hardware
    return Estimate(
        compiled.kind, compiled.counts, model.logical | basis, device, model.fault_tolerant
    )
