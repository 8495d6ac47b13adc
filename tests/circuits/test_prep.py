import numpy as np
import pytest

import wfqc
from tests.helpers import infidelity, on_grid, random_mps


@pytest.mark.parametrize("is_complex", [False, True])
@pytest.mark.parametrize(("shape", "bond"), [((2,), 1), ((16,), 1), ((4, 8, 2), 3), ((8, 4, 8), 5)])
def test_gates_prepare_the_state_with_its_phase(rng, shape, bond, is_complex):
    state = random_mps(rng, shape, bond, is_complex)
    compiled = wfqc.compile_prep(state.cores, infidelity=1e-10)
    found = on_grid(compiled.circuit, compiled.registers)
    np.testing.assert_allclose(found, state.to_dense() / state.norm(), atol=2e-5)
    assert set(compiled.circuit.count_ops()) <= {"cx", "ry", "rz"}
    assert compiled.counts["two_qubit"] == compiled.circuit.count_ops().get("cx", 0)
    assert compiled.counts["depth"] == compiled.circuit.depth()


def test_the_gaussian_that_qiskit_gets_wrong():
    x = np.linspace(-8, 8, 64, endpoint=False)
    wave = np.exp(-4 * x**2 + 2j * x)
    compiled = wfqc.compile_prep([wave.reshape(1, -1, 1)], infidelity=1e-9)
    assert infidelity(on_grid(compiled.circuit, compiled.registers), wave) < 1e-8


def test_a_looser_budget_is_kept_with_fewer_gates(state_2d):
    counts = []
    for budget in (1e-7, 1e-2):
        compiled = wfqc.compile_prep(state_2d, infidelity=budget)
        error = infidelity(on_grid(compiled.circuit, compiled.registers), state_2d.mps.to_dense())
        assert error == pytest.approx(compiled.errors["synthesis"].value, abs=1e-8)
        assert error <= budget
        counts.append(compiled.counts["two_qubit"])
    assert counts[1] < counts[0]


def test_an_axis_must_be_a_power_of_two(rng):
    with pytest.raises(wfqc.InputError, match=r"power of two\. Use 8"):
        wfqc.compile_prep(random_mps(rng, (4, 6), 2).cores)
