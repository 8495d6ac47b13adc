from dataclasses import replace

import numpy as np
import pytest
from qiskit.circuit.library import XGate

import wfqc
from tests.helpers import random_mps
from wfqc.circuits.block import Series


@pytest.fixture(scope="module")
def wide():
    return wfqc.compile_prep(
        random_mps(np.random.default_rng(1), (4,) * 35, 2).cores, infidelity=1e-8
    )


def test_fidelity_above_64_qubits(wide):
    emulation = wfqc.emulate(wide)
    assert (emulation.qubits, emulation.passed) == (70, True)
    assert emulation.fidelity > 1 - 1e-7


def test_one_wrong_gate_above_qubit_64_is_caught(wide):
    broken = Series("prep", 70, [*wide.gate.parts(), (XGate(), (68,))])
    emulation = wfqc.emulate(replace(wide, gate=broken))
    assert not emulation.passed
    assert emulation.fidelity < 0.999
