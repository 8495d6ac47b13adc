"""Means, quantiles and payoff circuits, against sums over Qiskit's own run of the gates."""

import json
import math
import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from qiskit import qasm2, qasm3
from qiskit.circuit.library import RYGate
from qiskit.primitives import StatevectorSampler
from qiskit.quantum_info import Statevector
from qiskit_aer.noise import NoiseModel, depolarizing_error
from qiskit_aer.primitives import SamplerV2
from qiskit_algorithms import IterativeAmplitudeEstimation, MaximumLikelihoodAmplitudeEstimation
from scipy import stats

import wfqc
from tests.helpers import gentle, mesh, normal, probabilities
from wfqc.algorithms.amplifiers import Emulated
from wfqc.algorithms.payoffs import payoff_amplification
from wfqc.api import answer_costs, answering
from wfqc.circuits.block import Series, flattened, primitives
from wfqc.simulate import populations, rare

MASSES = np.random.default_rng(3).dirichlet(np.full(32, 2.0)).reshape(8, 4)
X, Y = np.meshgrid(np.arange(8.0), np.arange(4.0), indexing="ij")
CALL, PAYOFFS = "max(x0 + 2*x1 - 5.5, 0)", np.maximum(X + 2 * Y - 5.5, 0)
MEAN = float(np.sum(MASSES * PAYOFFS))


@pytest.fixture(scope="module")
def prepared():
    return wfqc.compile_prep(wfqc.from_probabilities(MASSES), infidelity=1e-9)


@pytest.fixture(scope="module")
def basket():
    """Six correlated assets, too many for any table, with a classical sample of their mean."""
    covariance = 0.02 * (np.eye(6) + 1)
    target = {"kind": "lognormal", "mean": [0.7] * 6, "covariance": covariance.tolist()}
    compiled = wfqc.compile_prep({"target": target, "grid": {"points": 32}}, frame="sheared")
    logs = np.random.default_rng(0).multivariate_normal([0.7] * 6, covariance, 400_000)
    return compiled, "(x0 + x1 + x2 + x3 + x4 + x5) / 6", np.exp(logs).mean(axis=1)


def mean_of(circuit, reading):
    chance = Statevector(circuit).probabilities([reading["objective"]])[1]
    return reading["offset"] + reading["scale"] * chance


@pytest.mark.parametrize("form", ["table", "sum"])
def test_a_rotation_has_no_bias(prepared, form):
    compiled = wfqc.compile_payoff(prepared, CALL, form=form)
    assert mean_of(compiled.circuit, compiled.details) == pytest.approx(MEAN, abs=1e-4)
    assert (compiled.errors["rounding"].value, compiled.status) == (0, "verified")
    assert compiled.errors["bias"].value == pytest.approx(compiled.details["classical"] - MEAN)
    assert (compiled.counts["qubits"] == 6) == (form == "table")


def test_a_comparison_is_within_its_bound_in_qiskit():
    masses = MASSES[:2, :2] / MASSES[:2, :2].sum()
    source, options = wfqc.from_probabilities(masses), {"form": "comparison", "precision": 1.0}
    compiled = wfqc.compile_payoff(source, "x0 + 0.7*x1", **options, max_qubits=16)
    gap = mean_of(compiled.circuit, compiled.details) - np.sum(masses * (X + 0.7 * Y)[:2, :2])
    assert 1e-4 < abs(gap) <= compiled.errors["rounding"].value <= 0.1


@pytest.mark.parametrize("form", ["table", "sum", "comparison"])
def test_each_form_is_estimated_in_gates(prepared, form):
    found = wfqc.expect(prepared, CALL, form=form, precision=0.3)
    assert found.low <= MEAN <= found.high <= found.low + 0.6
    assert found.how == "emulated in gates"
    assert found.classical.value == pytest.approx(MEAN, abs=1e-4)
    variance = np.sum(MASSES * (PAYOFFS - MEAN) ** 2)
    assert found.classical_samples == pytest.approx(variance * (1.96 / 0.3) ** 2, abs=1)


@pytest.mark.parametrize("form", ["table", "sum"])
def test_an_iterate_has_the_rotations_once_and_amplifies_as_it_should(prepared, form, rng):
    compiled = wfqc.compile_payoff(prepared, CALL, form=form)
    problem = payoff_amplification(compiled, compiled.gate.num_qubits)
    assert problem.marker.cost.on_qubits(2) == problem.readout.cost.on_qubits(2) > 0
    angle = math.asin(math.sqrt(np.sum(probabilities(prepared) * PAYOFFS) / PAYOFFS.max()))
    state, emulated = Statevector(flattened(problem.prepare)), Emulated(problem, rng)
    iterate, readout = flattened(problem.iterate), flattened(problem.readout)
    for rounds in range(3):
        expected = pytest.approx(math.sin((2 * rounds + 1) * angle) ** 2, abs=1e-9)
        assert state.evolve(readout).probabilities([compiled.objective])[1] == expected
        assert emulated.chance(rounds) == expected
        state = state.evolve(iterate)


def test_the_cost_of_an_answer_counts_each_shots_readout(prepared):
    found = wfqc.expect(prepared, CALL, precision=0.5)
    problem = found.runs[0].problem
    iterates = (found.queries - found.shots) // 2
    spent = iterates * problem.iterate.cost.rotations
    spent += found.shots * (problem.prepare.cost.rotations + problem.readout.cost.rotations)
    assert spent <= answer_costs._in_a_row(found.runs).gate.cost.rotations < 1.5 * spent


def test_a_device_gets_the_payoff_that_fits_it():
    even = wfqc.from_probabilities(np.full((16, 16), 1 / 256))
    compiled = wfqc.compile_payoff(even, "abs(x0 - x1)", max_qubits=99)
    placed = wfqc.place(pickle.loads(pickle.dumps(compiled)), "line:9")
    assert placed.qubits_in_use == 9 < compiled.qubits_in_use
    gap = mean_of(placed.circuit, placed.details) - 255 / 48  # (n^2 - 1) / 3n
    assert abs(gap) <= placed.errors["rounding"].value + 1e-9


def test_a_payoff_of_a_lambda_is_pickled_and_can_still_be_narrowed(prepared):
    compiled = pickle.loads(pickle.dumps(wfqc.compile_payoff(prepared, lambda x0, x1: x0 * x1)))
    again = compiled.narrowed(6)
    assert mean_of(again.circuit, again.details) == pytest.approx(np.sum(MASSES * X * Y), abs=1e-3)


@pytest.mark.parametrize("sampler", [SamplerV2(seed=1), StatevectorSampler(seed=1)])
def test_a_sampler_gets_a_form_that_fits(prepared, sampler):
    found = wfqc.expect(prepared, CALL, precision=0.5, sampler=sampler)
    assert found.low <= MEAN <= found.high
    assert (found.qubits, found.how) == (6, f"run on {type(sampler).__name__}")


def test_conditional_intervals_cover_and_are_narrow(prepared, monkeypatch):
    monkeypatch.setattr(answering, "_PATIENCE_SECONDS", 0)
    inside = (np.maximum(X, 2 * Y) < 6) & (Y != 1)
    true = np.sum((MASSES * PAYOFFS)[inside]) / MASSES[inside].sum()
    given = "max(x0, 2*x1) < 6 and x1 != 1"
    runs = [wfqc.expect(prepared, CALL, given=given, precision=0.02, seed=s) for s in range(20)]
    assert sum(run.low <= true <= run.high for run in runs) >= 19
    assert max(run.high - run.low for run in runs) <= 0.04
    assert runs[0].how.startswith("modelled")


@pytest.mark.parametrize("level", [0.05, 0.6, 0.9])
def test_a_quantile_and_the_mean_beyond_it(prepared, level, monkeypatch):
    monkeypatch.setattr(answering, "_STEP_PATIENCE_SECONDS", 0.2)
    sums = np.round(0.1 * X + 0.3 * Y, 9)  # ties that floats would break
    value = min(v for v in np.unique(sums) if MASSES[sums <= v].sum() >= level)
    beyond = np.average(sums[sums > value], weights=MASSES[sums > value])
    found = wfqc.quantile(prepared, "0.1*x0 + 0.3*x1", level, precision=0.02)
    assert (found.value, found.classical.value) == pytest.approx((value, value))
    assert found.tail.low <= beyond <= found.tail.high
    assert found.queries > found.tail.queries > 0


def test_a_level_that_is_met_exactly_counts_and_the_top_has_no_tail():
    die = wfqc.from_probabilities(np.full(4, 0.25))
    found = wfqc.quantile(die, "x0", 0.5, precision=0.1)
    assert (found.value, found.low, found.high) == (1, 1, 2)
    with pytest.warns(wfqc.Notice, match="No mass lies beyond"):
        assert wfqc.quantile(die, "x0", 0.9).to_dict()["tail_mean"] is None


@pytest.mark.parametrize(("level", "expected"), [(1e-6, 3), (1 - 1e-6, 5), (1 - 1e-8, 5)])
def test_an_extreme_quantile_is_a_value_that_has_mass(level, expected):
    source = wfqc.from_probabilities([0, 0, 0, 0.5, 0.3, 0.2, 0, 0])
    found = wfqc.quantile(source, "x0", level, precision=0.1, infidelity=1e-12)
    assert (found.value, found.low, found.high) == (expected,) * 3


def test_a_call_on_eight_qubits_is_black_scholes():
    spot, strike, rate, spread, years = 2.0, 1.896, 0.05, 0.4 * math.sqrt(40 / 365), 40 / 365
    law = stats.lognorm(spread, scale=spot * math.exp(rate * years - spread**2 / 2))
    above = (math.log(spot / strike) + rate * years) / spread + spread / 2
    forward = spot * math.exp(rate * years)
    price = forward * stats.norm.cdf(above) - strike * stats.norm.cdf(above - spread)
    compiled = wfqc.compile_payoff(law, "max(x0 - 1.896, 0)", points=256, precision=2e-4)
    assert mean_of(compiled.circuit, compiled.details) == pytest.approx(price, rel=1e-3)


def test_a_large_basket_agrees_with_monte_carlo(basket):
    compiled, mean, sample = basket
    found = wfqc.expect(compiled, f"max({mean} - 2, 0)", precision=0.004)
    assert found.low <= np.maximum(sample - 2, 0).mean() <= found.high
    assert "sampled" in found.how
    assert found.classical.standard_error > 0


def test_a_rare_condition_and_a_far_quantile_on_a_grid_too_large_to_list(monkeypatch):
    monkeypatch.setattr(populations, "DRAWS", 20_000)
    monkeypatch.setattr(rare, "_DRAWS", 20_000)
    one = stats.binom(15, 0.4).pmf(np.arange(16))
    compiled = wfqc.compile_prep([np.sqrt(one).reshape(1, -1, 1)] * 6, infidelity=1e-12)
    total, law = " + ".join(compiled.grid.names), stats.binom(90, 0.4)
    found = wfqc.quantile(compiled, total, 1 - 2e-6, precision=0.1)
    assert found.value == pytest.approx(law.ppf(1 - 2e-6))
    assert found.high - found.low <= 2
    beyond = law.expect(lb=law.ppf(1 - 2e-6) + 1, conditional=True)
    assert found.tail.low <= beyond <= found.tail.high < beyond + 0.3


def test_fewer_qubits_cost_toffolis_and_stay_right(basket, monkeypatch):
    monkeypatch.setattr(populations, "DRAWS", 2000)
    compiled, mean, _ = basket
    text, widths, toffolis = f"max({mean} - 2, 0)", [], []
    for limit in (None, 120, 88):
        found = wfqc.compile_payoff(compiled, text, max_qubits=limit, precision=0.004)
        assert found.status == "verified"
        widths.append(found.counts["qubits"])
        toffolis.append(found.counts["toffoli"])
    assert widths[0] > 120 >= widths[1] > 88 >= widths[2]
    assert toffolis[0] < toffolis[1] < toffolis[2]
    with pytest.raises(wfqc.InputError, match=r"needs \d+ qubits"):
        wfqc.compile_payoff(compiled, text, max_qubits=40)


@pytest.mark.parametrize("frame", ["sheared", "latent"])
def test_a_payoff_is_about_the_columns_in_any_frame(frame):
    problem = wfqc.load(normal([[1, 0.8], [0.8, 2]], points=16), frame=frame)
    compiled = wfqc.compile_prep(problem)
    shape = compiled.grid.shape
    rows = compiled.grid.values(mesh([np.arange(n) for n in shape]).reshape(-1, 2))
    true = probabilities(compiled).ravel() @ np.abs(rows[:, 0] - 0.4 * rows[:, 1])
    assert true == pytest.approx(stats.foldnorm(1.2 / 0.68**0.5, scale=0.68**0.5).mean(), rel=0.02)
    for form in ("table", "comparison"):
        payoff = wfqc.compile_payoff(compiled, "abs(x0 - 0.4*x1)", form=form)
        gap = wfqc.emulate(payoff).details["mean"] - true
        assert abs(gap) <= payoff.errors["rounding"].value + 1e-9


def test_latent_registers_refuse_what_they_cannot_compute():
    target = {"kind": "lognormal", "mean": [0] * 6, "covariance": (0.1 * np.eye(6) + 0.1).tolist()}
    with pytest.raises(wfqc.InputError, match="sheared"):
        wfqc.expect(wfqc.load({"target": target}, frame="latent"), "x0 + x1 + x2 + x3 + x4 + x5")


def test_the_flow_route_carries_a_payoff():
    compiled = wfqc.compile_payoff(gentle(1), "abs(x0)", route="flow", steps=3)
    everything = Statevector(compiled.circuit).probabilities(range(3))
    true = everything @ np.abs(compiled.grid.axes[0].values)
    assert mean_of(compiled.circuit, compiled.details) == pytest.approx(true)
    assert (compiled.details["route"], wfqc.emulate(compiled).passed) == ("flow", True)


@pytest.mark.parametrize(
    ("columns", "function", "expected"),
    [
        (["x0", "x1"], lambda a, b: a * b, X * Y),
        (["x1", "x0"], lambda a, b: max(a - b, 0), np.maximum(Y - X, 0)),
        (["x0", "x1"], lambda row: row[0] * row[1], X * Y),
        (["x0", "x1"], lambda rows: rows[:, 0] * rows[:, 1], X * Y),
        (["x1"], None, Y),
        ("x0", math.sqrt, np.sqrt(X)),
        ("x0", lambda x: 1 if x > 2 else 0, X > 2),
    ],
)
def test_any_function_of_a_few_columns(prepared, columns, function, expected):
    found = wfqc.estimate_mean(prepared, columns, function, precision=0.2)
    assert found.classical.value == pytest.approx(np.sum(MASSES * expected), abs=1e-3)
    assert abs(found.value - found.classical.value) < 0.4


def test_categories_are_compared_by_label(rng):
    kinds = rng.choice(["red oak", "elm", "ash"], 600, p=[0.5, 0.3, 0.2])
    rows = pd.DataFrame({"kind": kinds, "size": rng.integers(0, 3, 600) + (kinds == "elm")})
    problem = wfqc.load(rows, discrete=["kind", "size"])
    found = wfqc.expect(problem, lambda size: size, given="kind == elm", precision=0.05)
    assert found.value == pytest.approx(rows["size"][kinds == "elm"].mean(), abs=0.15)
    event = wfqc.event(problem, where='"red oak" != kind')
    points = mesh([np.arange(4)] * 2).reshape(-1, 2)
    assert (event.contains(points) == (event.grid.to_rows(points)["kind"] != "red oak")).all()
    rare = wfqc.event(problem, where="kind == elm and size > 2")
    assert "such as (elm, 3)" in repr(wfqc.tail(problem, rare))
    with pytest.raises(wfqc.InputError, match="no category 'oak'"):
        wfqc.event(problem, where="kind == oak")
    with pytest.warns(wfqc.Notice, match="gets 'kind' as a number") as notices:
        code = wfqc.expect(problem, lambda kind: kind, given="kind == elm", precision=0.05).value
    assert any(f"{code:.0f} for 'elm'" in str(notice.message) for notice in notices)


def test_mistakes_in_python_are_named(prepared):
    with pytest.raises(wfqc.InputError, match="is one number"):
        wfqc.quantile(prepared, "x0", [0.5, 0.9])
    with pytest.raises(wfqc.InputError, match="Name its parameter after a column"):
        wfqc.expect(prepared, lambda x7: 2 * x7)
    with pytest.raises(wfqc.InputError, match="'x1' would get 'x0'"):
        wfqc.expect(prepared, lambda x1, xo: x1)
    with pytest.raises(wfqc.InputError, match="whole number from 1"):
        wfqc.estimate_answer(wfqc.compile_payoff(prepared, "x0"), max_qubits=-1)


def test_an_echo_includes_the_payoffs_own_gates():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(0.05, 2), "cx")
    sampler = SamplerV2(seed=1, options={"backend_options": {"noise_model": noise}})
    coin = wfqc.compile_prep(wfqc.from_probabilities([0.9, 0.1]))
    assert coin.counts["two_qubit"] == 0
    with pytest.warns(wfqc.Notice, match="no Grover rounds"):
        found = wfqc.expect(coin, "x0", sampler=sampler)
    assert found.low <= 0.1 <= found.high


@pytest.mark.parametrize("form", ["table", "sum", "comparison"])
def test_a_missing_or_wrong_gate_fails_the_check(prepared, form):
    compiled = wfqc.compile_payoff(prepared, CALL, form=form)
    parts = list(primitives(compiled.gate))
    flat = replace(compiled, gate=Series("payoff", compiled.gate.num_qubits, parts))
    assert wfqc.emulate(flat).passed
    last = max(k for k, (_, qubits) in enumerate(parts) if qubits[-1] == compiled.objective)
    first = compiled.reference.preparing_gates
    changes = [parts[:place] + parts[place + 1 :] for place in (first, last)]
    changes += [[(RYGate(0.3), (0,)), *parts[1:]], [*parts, (RYGate(0.02), (compiled.objective,))]]
    for changed in changes:
        wrong = replace(compiled, gate=Series("payoff", compiled.gate.num_qubits, changed))
        assert not wfqc.emulate(wrong).passed


@pytest.mark.parametrize(
    "options",
    [
        ["--qasm", 2],
        ["--backend", "line", "--measure"],
        ["--form", "comparison", "--measure"],
        ["--form", "sum", "--qasm", 2],
    ],
)
def test_a_saved_payoff_reads_back(prepared, cli, options):
    wfqc.save(prepared, "prep.qasm")
    cli("compile", "payoff", "prep.qasm", "--of", CALL, "-o", "call.qasm", *options)
    stated = json.loads(Path("call.json").read_text())
    if "--form" not in options:
        circuit = (qasm2 if "--qasm" in options else qasm3).load("call.qasm")
        circuit.remove_final_measurements()
        assert mean_of(circuit, stated) == pytest.approx(MEAN, abs=1e-4)
    loaded = wfqc.load("call.qasm")
    assert (loaded.objective, loaded.output_qubits[-1]) == (stated["objective"],) * 2
    run = cli("emulate", "circuit", "call.qasm", "--json")
    assert (run["passed"], run["mean"]) == (True, pytest.approx(MEAN, abs=3e-3))
    stated["expected"]["shares"][3] += 0.01
    Path("call.json").write_text(json.dumps(stated))
    cli("emulate", "circuit", "call.qasm", code=1)


def test_a_machines_counts_give_the_mean(prepared):
    compiled = wfqc.compile_payoff(prepared, CALL)
    counts = {"1" + "01" + "111": 30, "0" + "00" + "010": 70}
    with pytest.warns(wfqc.Notice, match=f"mean at {0.3 * PAYOFFS.max():.3g} "):
        rows = wfqc.decode(compiled, counts)
    assert rows.value_counts().to_dict() == {(7, 1): 30, (2, 0): 70}


def test_noise_pulls_a_payoffs_mean_towards_the_middle_of_its_range():
    source = wfqc.from_probabilities([0.97, 0.01, 0.01, 0.01])
    placed = wfqc.place(wfqc.compile_payoff(source, "x0 + 10"), "square-lattice")
    found = wfqc.emulate(placed, shots=20_000)
    least_shift = 0.025 * (3 - 2 * 0.06)  # from that machine's readout alone
    assert found.details["mean"] == pytest.approx(10.06, abs=0.01)
    assert 0.8 * least_shift < found.errors["noisy_mean"].value - 10.06 < 3 * least_shift


@pytest.mark.parametrize("amplitudes", [[0.6, 0, -0.8, 0], [0.5, 0.5j, -0.5, 0.5]])
def test_a_saved_circuit_keeps_a_small_model_that_has_no_formula(amplitudes, tmp_path):
    wfqc.save(wfqc.compile_prep(wfqc.from_amplitudes(amplitudes)), tmp_path / "prep.qasm")
    loaded = wfqc.load(tmp_path / "prep.qasm")
    assert wfqc.emulate(loaded).errors["infidelity"].value < 1e-9
    assert wfqc.expect(loaded, "x0", precision=0.1).status == "verified"


def test_the_commands_and_their_keys(prepared, cli):
    wfqc.save(prepared, "prep.qasm")
    found = cli("expect", "prep.qasm", "--of", CALL, "--precision", 0.1, "--cost", "--json")
    assert found["low"] <= MEAN <= found["high"]
    assert found["cost"]["queries"] == found["queries"]
    risk = cli("quantile", "prep.qasm", "--of", "x1", "--level", 0.7, "--json")
    assert (risk["value"], risk["tail_mean"]) == (2, 3)
    assert MASSES[:, :2].sum() < 0.7 < MASSES[:, :3].sum()
    assert (risk["bias"]["value"], risk["status"]) == (0, "verified")
    cost = cli("estimate", "payoff", "prep.qasm", "--of", CALL, "--precision", 0.1, "--json")
    assert cost["cost"]["queries"] == pytest.approx(found["queries"], rel=0.6)
    assert cost["cost"]["t"] > cost["cost"]["queries"] * cost["logical"]["unitary"]["t"]
    assert cost["cost"]["physical_qubits"] > cost["fault_tolerant"]["physical_qubits"]
    assert cli("emulate", "payoff", "prep.qasm", "--of", CALL, "--json")["objective"] == 5


def test_the_cost_of_an_answer_grows_as_one_over_the_precision(prepared):
    compiled = wfqc.compile_payoff(prepared, CALL, form="comparison", precision=1e-3)
    coarse, fine = (wfqc.estimate_answer(compiled, precision=p) for p in (1e-2, 1e-3))
    assert fine.queries / coarse.queries == pytest.approx(10, rel=0.25)
    assert fine.classical_samples / coarse.classical_samples == pytest.approx(100, rel=1e-3)
    # An iterate has the arithmetic once, and a reflection with an AND for nearly every qubit.
    assert fine.toffoli == pytest.approx(
        fine.queries / 2 * (compiled.counts["toffoli"] + compiled.objective), rel=0.02
    )
    assert "only if one classical sample takes more than" in fine.comparison
    with pytest.raises(wfqc.InputError, match="rounds its payoff"):
        wfqc.estimate_answer(compiled, precision=1e-5)


def test_qiskits_own_estimators_take_the_problem(prepared):
    sampler = StatevectorSampler(seed=np.random.default_rng(2))
    problem = wfqc.estimation_problem(prepared, CALL)
    found = IterativeAmplitudeEstimation(0.005, 0.01, sampler=SamplerV2(seed=2)).estimate(problem)
    low, high = found.confidence_interval_processed
    assert low <= MEAN <= high < low + 0.1
    problem = wfqc.estimation_problem(prepared, wfqc.event(prepared, where="x0 + x1 == 4"))
    found = MaximumLikelihoodAmplitudeEstimation(2, sampler=sampler).estimate(problem)
    assert found.estimation == pytest.approx(MASSES[X + Y == 4].sum(), abs=0.01)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["expect", "--of", "max(x0, "], "bracket is unmatched"),
        (["expect", "--of", "x0 + x7"], "no column 'x7'"),
        (["expect", "--of", "x0", "--given", "x1 > 9"], "has no mass"),
        (["expect", "--of", "x0", "--given", "x0 == 1"], "has no mass"),
        (["expect", "--of", "x0", "--given", "x0"], "comparison"),
        (["expect", "--of", "x0", "--precision", "0"], "--precision"),
        (["expect", "--of", "x0", "--steps", "3"], "--route flow"),
        (["expect", "--of", "x0", "--max-qubits", "2"], "needs 3 qubits"),
        (["quantile", "--of", "x0", "--level", "1"], "strictly between 0 and 1"),
        (["quantile", "--of", "x0", "--level", "nan"], "strictly between 0 and 1"),
    ],
)
def test_bad_questions_are_named(cli, words, message):
    target = '[target]\nkind = "probabilities"\nvalues = [[0.2, 0.8], [0, 0]]'
    Path("two.toml").write_text(target)
    assert message in cli(*words, "two.toml", code=2).output
