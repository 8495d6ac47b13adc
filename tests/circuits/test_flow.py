import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, transpile
from qiskit.quantum_info import Operator

import wfqc
from tests.helpers import gentle, infidelity, on_grid, orthogonal
from wfqc.io.exports import qasm, qpy
from wfqc.simulate import dense, trials


@pytest.mark.parametrize("points", [2, 16])
def test_kinetic_step_is_the_fft_step(points):
    compiled = wfqc.compile_kinetic(orthogonal(1, points, 7.0), alpha=-0.3)
    phases = np.exp(-0.15j * (2 * np.pi * np.fft.fftfreq(points, 7 / points)) ** 2)
    expected = np.fft.ifft(phases[:, None] * np.fft.fft(np.eye(points), axis=0), axis=0)
    np.testing.assert_allclose(Operator(compiled.circuit).data, expected, atol=1e-12)
    assert "swap" not in compiled.counts["by_gate"]


def test_kinetic_step_on_aer_at_70_qubits():
    emulation = wfqc.emulate(wfqc.compile_kinetic(orthogonal(14)))
    assert (emulation.emulator, emulation.passed) == ("aer-mps", True)


@pytest.mark.parametrize("formula", ["six", "eight", "split"])
def test_a_small_flow_on_both_emulators_and_from_its_file(formula, tmp_path):
    settings = {"formula": formula, "steps": 3}
    compiled = wfqc.compile_flow(gentle(2), **settings, tolerance=1e-7)
    dense = wfqc.evolve(gentle(2), method="dense", **settings).mps.to_dense()
    for emulator in ("aer", "branch"):
        found = wfqc.emulate(compiled, emulator=emulator).output.to_dense()
        np.testing.assert_allclose(found, dense, atol=1e-5)
    wfqc.save(compiled, tmp_path / "flow.qasm")
    found = on_grid(qasm3.load(tmp_path / "flow.qasm"), compiled.registers)
    np.testing.assert_allclose(found, dense, atol=1e-5)


def test_a_circuit_survives_the_copies_that_qiskit_makes():
    circuit = wfqc.compile_flow(gentle(2, 4), steps=1).circuit
    # A list of circuits is transpiled in other processes.
    first, second = transpile(
        [circuit, circuit.inverse()], basis_gates=["cx", "u"], optimization_level=1
    )
    assert Operator(first.compose(second)).equiv(np.eye(16))
    assert Operator(pickle.loads(pickle.dumps(circuit))) == Operator(circuit)


def test_a_flow_can_be_inverted_and_controlled():
    gate = wfqc.compile_flow(gentle(2, 4), steps=2).gate
    unitary = Operator(gate).data
    np.testing.assert_allclose(Operator(gate.inverse()).data, unitary.conj().T, atol=1e-9)
    for state in (0, 1):
        circuit = QuantumCircuit(5)
        circuit.append(gate.control(1, ctrl_state=state), [4, 0, 1, 2, 3])
        expected = np.kron(np.diag([1 - state, state]), unitary - np.eye(16)) + np.eye(32)
        np.testing.assert_allclose(Operator(circuit).data, expected, atol=1e-9)


def test_a_trained_flow_with_arithmetic_oracles_gate_by_gate(trained_3d):
    compiled = wfqc.compile_flow(trained_3d, steps=4, synthesis="arithmetic")
    emulation = wfqc.emulate(compiled)
    dense = wfqc.evolve(trained_3d, method="dense", steps=4).mps.to_dense()
    assert (emulation.emulator, emulation.passed) == ("branch", True)
    assert compiled.counts["toffoli"] > 1000
    assert (
        infidelity(emulation.output.to_dense(), dense) <= compiled.errors["arithmetic"].value < 1e-5
    )


@pytest.mark.parametrize("whole_points", [0, 256])
def test_a_flow_chosen_as_on_a_large_grid_keeps_its_budget_in_gates(whole_points, monkeypatch):
    monkeypatch.setattr(dense, "DENSE_POINTS", 0)
    monkeypatch.setattr(trials, "WHOLE_POINTS", whole_points)
    compiled = wfqc.compile_flow(gentle(2, 16), synthesis="arithmetic")
    measured = wfqc.emulate(compiled).errors["target"].value
    assert measured <= 1e-3
    assert compiled.errors["total"].value == pytest.approx(measured, rel=0.3)


def test_a_trained_flow_chosen_as_on_a_large_grid_keeps_its_budget(trained_3d, monkeypatch):
    own_flow = wfqc.evolve(trained_3d, method="dense").mps.to_dense()
    monkeypatch.setattr(dense, "DENSE_POINTS", 0)
    compiled = wfqc.compile_flow(trained_3d, synthesis="arithmetic")
    measured = infidelity(wfqc.emulate(compiled).output.to_dense(), own_flow)
    assert measured <= 1e-3
    assert compiled.errors["total"].value == pytest.approx(measured, rel=0.5)


def test_what_is_too_large_is_refused(tmp_path, monkeypatch):
    compiled = wfqc.compile_flow(orthogonal(16, 8, 8.0, 1.3, 0.8), steps=1)
    with pytest.raises(wfqc.InputError, match="too large to emulate"):
        wfqc.emulate(compiled)
    monkeypatch.setattr(qpy, "_MAX_GATES", 10**5)
    with pytest.raises(wfqc.InputError, match=r"Write a \.qasm"):
        wfqc.save(compiled, tmp_path / "flow.qpy")
    monkeypatch.setattr(qasm, "MAX_DISTINCT_GATES", 10**5)
    with pytest.raises(wfqc.InputError, match="too many to export"):
        wfqc.save(compiled, tmp_path / "flow.qasm")
    assert not list(tmp_path.iterdir())


def test_the_qubit_cap_that_a_refusal_names_works():
    settings = {"steps": 3, "synthesis": "arithmetic"}
    with pytest.raises(wfqc.InputError, match="Use `max_qubits=") as refusal:
        wfqc.compile_flow(gentle(2), max_qubits=10, **settings)
    cap = refusal.value.narrowest
    assert wfqc.compile_flow(gentle(2), max_qubits=cap, **settings).counts["qubits"] == cap
