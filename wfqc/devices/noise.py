"""Measuring a placed circuit under its device's noise."""

import functools

import numpy as np
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Instruction
from qiskit_aer import AerSimulator
from qiskit_aer.noise import depolarizing_error, thermal_relaxation_error
from scipy.sparse.csgraph import connected_components, laplacian

from wfqc.accuracy.figures import Figure
from wfqc.circuits.block import circuit_of
from wfqc.circuits.compiled import CompiledCircuit
from wfqc.emulators import aer
from wfqc.resources.hardware import schedule_of
from wfqc.support.arrays import Array, Rng
from wfqc.support.errors import InputError
from wfqc.support.options import option
from wfqc.tensor.born import marginals
from wfqc.tensor.fourier import Wave

_DENSITY_MATRIX_QUBITS, _STATEVECTOR_QUBITS = 10, 14
_MAX_GATE_SHOTS = 3e8
_SECONDS_DIGITS = 13  # so that waits of one length share a channel


def default_shots(compiled: CompiledCircuit) -> int:
    """Shots are free with a density matrix, and otherwise each is a run of its own."""
    return 50_000 if compiled.qubits_in_use <= _DENSITY_MATRIX_QUBITS else 2000


def noisy_circuit(compiled: CompiledCircuit) -> tuple[QuantumCircuit, list[int]]:
    """The gates with their noise, up to the readout, and the device's number for each qubit.

    Each gate depolarises at its calibrated error, which includes the
    decay while it runs. A qubit that waits relaxes and dephases at its own T1 and T2. Building this
    for the used qubits alone is far quicker than Aer's model of a whole device.
    """
    assert compiled.device is not None
    device = compiled.device.device
    physical = _neighbours_together(compiled)
    number = {qubit: position for position, qubit in enumerate(physical)}
    depolarising, relaxing = functools.cache(_depolarising), functools.cache(_relaxing)
    circuit = circuit_of([], len(physical))
    for gate, qubits, waits in schedule_of(compiled).steps:
        wires = [number[qubit] for qubit in qubits]
        circuit.append(gate, wires)
        if error := device.error(gate.name, qubits):
            circuit.append(depolarising(error, len(qubits)), wires, copy=False)
        for qubit, seconds in zip(qubits, waits, strict=True):
            if device.waiting_fault_chance(qubit, seconds):
                channel = relaxing(*device.coherence(qubit), round(seconds, _SECONDS_DIGITS))
                circuit.append(channel, [number[qubit]], copy=False)
    return circuit, physical


def _neighbours_together(compiled: CompiledCircuit) -> list[int]:
    """The used qubits, in an order that keeps gates short and so an MPS's bonds small."""
    assert compiled.device is not None
    used = compiled.device.used
    number = {qubit: position for position, qubit in enumerate(used)}
    traffic = np.zeros((len(used), len(used)))
    for _, qubits in compiled.gate.parts():
        first, last = number[qubits[0]], number[qubits[-1]]
        traffic[first, last] += first != last
    traffic += traffic.T
    # Within a group of linked qubits, the Laplacian's second eigenvector runs from end to end.
    count, groups = connected_components(traffic)
    order: list[int] = []
    for group in range(count):
        members = np.flatnonzero(groups == group)
        _, vectors = np.linalg.eigh(laplacian(traffic[np.ix_(members, members)]))
        order += members[np.argsort(vectors[:, min(1, len(members) - 1)])].tolist()
    return [used[position] for position in order]


def _depolarising(error: float, width: int) -> Instruction:
    """The channel whose average infidelity is `error`, or the strongest that there is."""
    levels = 2**width
    strength = min(error * levels / (levels - 1), levels**2 / (levels**2 - 1))
    return depolarizing_error(strength, width).to_instruction()


def _relaxing(t1: float, t2: float, seconds: float) -> Instruction:
    return thermal_relaxation_error(t1, t2, seconds).to_instruction()


def noisy_indices(compiled: CompiledCircuit, shots: int, rng: Rng) -> Array:
    """The grid's point that each noisy shot reads."""
    return compiled.grid.indices_of_bits(noisy_bits(compiled, shots, rng))


def noisy_bits(compiled: CompiledCircuit, shots: int, rng: Rng) -> Array:
    """Shots of `noisy_circuit`, in which each readout then flips at its own calibrated error."""
    assert compiled.device is not None
    device, system = compiled.device.device, len(compiled.output_qubits)
    width, size = compiled.qubits_in_use, compiled.gate.cost.size
    is_small = width <= _DENSITY_MATRIX_QUBITS + 2 and shots > 2**width
    if not is_small and size * shots > _MAX_GATE_SHOTS:
        most = int(_MAX_GATE_SHOTS // size)
        raise InputError(f"Too much to simulate with noise. Use {option('shots', most)} or fewer.")
    circuit, physical = noisy_circuit(compiled)
    circuit.add_register(ClassicalRegister(system, "c"))
    circuit.measure([physical.index(qubit) for qubit in compiled.output_qubits], range(system))
    one_by_one = "statevector" if width <= _STATEVECTOR_QUBITS else "matrix_product_state"
    simulator = AerSimulator(method="density_matrix" if is_small else one_by_one)
    seed = int(rng.integers(2**31))
    result = simulator.run(
        aer.accepted(circuit), shots=shots, memory=True, seed_simulator=seed
    ).result()
    if not result.success:
        raise InputError(f"Aer could not run this circuit: {result.status}")
    bits = np.array([[bit == "1" for bit in shot[::-1]] for shot in result.get_memory()])
    flips = rng.random(bits.shape) < [
        device.error("measure", (qubit,)) for qubit in compiled.output_qubits
    ]
    return np.asarray(bits ^ flips)


def distances_from_ideal(
    indices: Array, ideal: Wave, under: str = "under noise"
) -> dict[str, Figure]:
    """The joint histogram is compared only where the shots can fill it."""
    shots, shape = len(indices), ideal.shape
    gaps = [
        np.abs(np.bincount(column, minlength=len(masses)) / shots - masses).sum() / 2
        for column, masses in zip(indices.T, marginals(ideal), strict=True)
    ]
    under = f"{under}, from {shots:,} shots"
    figures = {
        "marginal_distance": Figure(
            max(gaps), "measured", f"largest total variation of an axis {under}"
        )
    }
    if np.prod(shape, dtype=float) <= max(2**12, shots):
        masses = np.abs(ideal.normalised().to_dense().ravel()) ** 2
        seen = (
            np.bincount(np.ravel_multi_index(tuple(indices.T), shape), minlength=len(masses))
            / shots
        )
        figures["hellinger_fidelity"] = Figure(
            np.sqrt(seen * masses).sum() ** 2, "measured", f"Hellinger fidelity {under}"
        )
        figures["total_variation"] = Figure(
            np.abs(seen - masses).sum() / 2, "measured", f"total variation distance {under}"
        )
    return figures
