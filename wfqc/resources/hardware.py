"""What a circuit costs on today's machines."""

import math
from typing import Any

from wfqc.circuits.compiled import CompiledCircuit
from wfqc.support.errors import notify

# A machine with all qubits linked, and the error and speed of a good superconducting device.
_TWO_QUBIT_ERROR, _READOUT_ERROR, _LAYER_SECONDS = 3e-3, 1e-2, 70e-9
_HOPELESS = 0.01


def _with_success(figures: dict[str, Any], log_success: float) -> dict[str, Any]:
    success = {
        "expected_success": math.exp(log_success),
        "log10_success": log_success / math.log(10),
    }
    return figures | success | {"survives_noise": math.exp(log_success) >= _HOPELESS}


def on_device(compiled: CompiledCircuit) -> dict[str, Any]:
    """Counts are of the transpiled gates. Success is the chance of no gate or readout error."""
    assert compiled.device is not None
    device, counts = compiled.device.device, compiled.counts
    steps = [(gate.name, tuple(qubits)) for gate, qubits in compiled.gate.parts()]
    steps += [("measure", (qubit,)) for qubit in compiled.output_qubits]
    clocks, log_success = dict.fromkeys(compiled.device.used, 0.0), 0.0
    for name, qubits in steps:
        end = max(clocks[qubit] for qubit in qubits) + device.duration(name, qubits)
        clocks |= dict.fromkeys(qubits, end)
        log_success += math.log(max(1 - device.error(name, qubits), 1e-300))
    figures = {
        "backend": device.name,
        "basis": "gates measured; duration and success modelled from the device's calibration",
        "qubits": compiled.qubits_in_use,
        "native_gates": counts["by_gate"],
        "two_qubit": counts["two_qubit"],
        "depth": counts["depth"],
    }
    if not log_success:
        return figures | {"basis": "gates measured; the target has no calibration"}
    return _with_success(figures | {"duration_seconds": max(clocks.values())}, log_success)


def on_ideal_layout(qubits: int, measured: int, two_qubit: int, depth: int) -> dict[str, Any]:
    figures = {
        "backend": "none",
        "basis": f"modelled: all qubits linked, two-qubit error {_TWO_QUBIT_ERROR:g}, "
        f"readout error {_READOUT_ERROR:g}, {_LAYER_SECONDS * 1e9:g} ns a layer",
        "qubits": qubits,
        "two_qubit": two_qubit,
        "depth": depth,
        "duration_seconds": depth * _LAYER_SECONDS,
    }
    return _with_success(
        figures, two_qubit * math.log1p(-_TWO_QUBIT_ERROR) + measured * math.log1p(-_READOUT_ERROR)
    )


def describe_success(figures: dict[str, Any]) -> str:
    exponent = figures["log10_success"]
    return f"{figures['expected_success']:.2g}" if exponent > -100 else f"10^{exponent:,.0f}"


def warn_if_hopeless(figures: dict[str, Any]) -> None:
    if not figures.get("survives_noise", True):
        notify(
            f"Noise on {figures['backend']} would leave next to nothing of the result: the chance "
            f"of a run with no error is {describe_success(figures)}. Use fewer axes or gates."
        )
