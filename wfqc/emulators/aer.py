"""Running gates on Aer's matrix product state simulator."""

from collections.abc import Sequence

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator

from wfqc.circuits.block import Block, Series, flattened
from wfqc.grid import Grid
from wfqc.support.errors import InputError
from wfqc.tensor.mps import MPS
from wfqc.tensor.qubits import join_qubits

NAME = "aer-mps"
_ACCEPTED = frozenset(
    "id x y z h s sdg t tdg sx sxdg rx ry rz p u r".split()
    + "cx cy cz cp swap ccx cswap rxx ryy rzz".split()
)


def runnable(block: Block) -> QuantumCircuit:
    """Flattened to gates that the MPS method takes, with no transpiler to drop small angles."""
    return accepted(flattened(block))


def accepted(circuit: QuantumCircuit) -> QuantumCircuit:
    while refused := set(circuit.count_ops()) - _ACCEPTED - {"measure", "quantum_channel"}:
        circuit = circuit.decompose(list(refused))
    return circuit


def compacted(block: Block, system: list[int], also: Sequence[int] = ()) -> tuple[Block, list[int]]:
    """The block with the `system` qubits first and idle qubits left out, and the old numbers."""
    parts = list(block.parts())
    touched = {qubit for _, qubits in parts for qubit in qubits}.union(also)
    order = system + sorted(touched - set(system))
    number = {qubit: position for position, qubit in enumerate(order)}
    moved = [(gate, [number[qubit] for qubit in qubits]) for gate, qubits in parts]
    return Series(block.name, len(order), moved, block.phase), order


def _between_neighbours(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same circuit, with the qubits of each two-qubit gate swapped together and back.

    Aer would swap them together and leave them there. After many distant gates its qubits are in
    an order in which the bonds are huge. Arithmetic is left to Aer: its bonds are at most its
    branches in any order, and the swaps back would cost far more than they save.
    """
    if "ccx" in circuit.count_ops():
        return circuit.copy()
    routed = circuit.copy_empty_like()
    for step in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if len(qubits) != 2:
            routed.append(step, copy=False)
            continue
        low, high = sorted(qubits)
        swaps = [(site, site - 1) for site in range(high, low + 1, -1)]
        for pair in swaps:
            routed.swap(*pair)
        routed.append(step.operation, [min(qubit, low + 1) for qubit in qubits], copy=False)
        for pair in reversed(swaps):
            routed.swap(*pair)
    return routed


def final_chain(circuit: QuantumCircuit) -> MPS:
    """The state that the circuit makes from 0, one site a qubit.

    The state is read whole because Aer's single amplitudes are wrong above 64 qubits, and no bond
    cap is set because Aer would truncate to it and still report success.
    """
    circuit = _between_neighbours(circuit)
    circuit.save_matrix_product_state(label="state")
    simulator = AerSimulator(method="matrix_product_state", max_parallel_threads=1)
    result = simulator.run(circuit, shots=1).result()
    if not result.success:
        raise InputError(f"Aer could not run this circuit: {result.status}")
    gammas, lambdas = result.data(0)["state"]
    cores = [np.stack(gamma, axis=1) for gamma in gammas]
    weighted = (core * weights for core, weights in zip(cores, [*lambdas, 1.0], strict=True))
    return MPS(tuple(weighted))


def system_state(chain: MPS, widths: Sequence[int]) -> MPS:
    """The leading registers' state, projected on all other qubits being 0, so not normalised."""
    count, tail = sum(widths), np.ones((1, 1))
    for core in chain.cores[: count - 1 : -1]:
        tail = core[:, 0] @ tail
    return join_qubits(MPS((*chain.cores[: count - 1], chain.cores[count - 1] @ tail)), widths)


def output_state(block: Block, grid: Grid) -> MPS:
    """What the block makes from 0 on the grid's registers, which are its first qubits."""
    return system_state(final_chain(runnable(block)), [axis.qubits for axis in grid.axes])
