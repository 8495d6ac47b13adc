"""Expressions and their gates, against NumPy's own arithmetic on the same text's meaning."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit.circuit.library import CXGate, HGate, RYGate
from qiskit.quantum_info import Operator, Statevector

import wfqc
from wfqc.circuits.arithmetic.narrow_adder import NarrowAdd
from wfqc.circuits.block import Series, flattened, primitives
from wfqc.circuits.payoff import fixed_point
from wfqc.circuits.payoff.choice import Room, weighing_for
from wfqc.circuits.payoff.comparison import by_comparison
from wfqc.emulators.branches import Branches
from wfqc.events.expression import parse_event
from wfqc.events.payoff import Payoff, at_indices
from wfqc.grid import Axis, DiscreteAxis, Grid
from wfqc.support.arrays import all_indices

# Even and off centre, uneven, and discrete with a repeated last point.
VALUES = [np.arange(8) * 0.25 + 1, np.array([-1.3, 0.1, 0.5, 2.7]), np.array([0.0, 1, 3, 3])]
GRID = Grid(
    (
        Axis.counting("a", 1, 8, 0.25),
        Axis.listing("b", VALUES[1]),
        DiscreteAxis.of("c", VALUES[2][:3]),
    )
)
INDICES = all_indices(GRID.shape)
A, B, C = (values[INDICES[:, j]] for j, values in enumerate(VALUES))

COMPARISONS = {
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "==": np.equal,
    "!=": np.not_equal,
}
numbers = st.sampled_from([-2, -0.7, 0.1, 1, 1.5, 3])


def compared(left, symbol, right):
    truths = COMPARISONS[symbol](np.round(left[1] - right[1], 9), 0)
    return f"({left[0]} {symbol} {right[0]})", truths * 1.0


def extended(terms):
    """Each example is a text with its values."""
    tests = st.builds(compared, terms, st.sampled_from(list(COMPARISONS)), terms)
    return st.one_of(
        tests,
        st.builds(lambda x, y: (f"({x[0]} + {y[0]})", x[1] + y[1]), terms, terms),
        st.builds(lambda x, y: (f"({x[0]} - {y[0]})", x[1] - y[1]), terms, terms),
        st.builds(lambda k, x: (f"{k} * {x[0]}", k * x[1]), numbers, terms),
        st.builds(lambda x, y: (f"max({x[0]}, {y[0]})", np.maximum(x[1], y[1])), terms, terms),
        st.builds(lambda x, y: (f"min({x[0]}, {y[0]})", np.minimum(x[1], y[1])), terms, terms),
        st.builds(lambda x: (f"abs({x[0]})", np.abs(x[1])), terms),
        st.builds(lambda t, x: (f"(1 - {t[0]}) * {x[0]}", (1 - t[1]) * x[1]), tests, terms),
        st.builds(lambda t, x: (f"{x[0]} * {t[0]}", t[1] * x[1]), tests, terms),
        st.builds(lambda s, t: (f"(not {s[0]} or {t[0]})", (s[1] <= t[1]) * 1.0), tests, tests),
    )


leaves = st.sampled_from([("a", A), ("b", B), ("c", C), ("(a + b - c)", A + B - C)])
constants = numbers.map(lambda k: (str(k), np.full(len(A), float(k))))
expressions = st.recursive(leaves | leaves | constants, extended, max_leaves=7)


def followed(gate, bits):
    """Reversible gates on many basis states, sharing nothing with the package's emulator."""
    bits = np.vstack([bits, np.zeros((gate.num_qubits - len(bits), bits.shape[1]), bool)])
    for part, (*controls, target) in primitives(gate):
        assert part.name in ("x", "cx", "ccx", "temp_and", "temp_and_dg")
        bits[target] ^= bits[controls].all(axis=0)
    return bits


def chances_by_counting(weighing):
    """The share of the uniform qubits' values for which the objective is flipped."""
    system = GRID.qubits + weighing.uniform
    start = (np.arange(2**system) >> np.arange(system)[:, None] & 1) > 0
    end = followed(weighing.gate, start)
    assert (end[:system] == start).all()
    assert not end[system + 1 :].any()
    return end[system].reshape(-1, *GRID.shape[::-1]).mean(axis=0).T.ravel()


@settings(max_examples=120)
@given(expressions, st.sampled_from([None, 0]), st.sampled_from([0, 8]))
def test_arithmetic_gives_any_expression_within_its_bound(example, squeeze, looked_up):
    text, expected = example
    payoff = Payoff.of(text, None, GRID)
    np.testing.assert_allclose(at_indices(payoff.term, GRID, INDICES), expected, atol=1e-9)
    if not payoff.scale:
        return
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(fixed_point, "_LOOKED_UP_POINTS", looked_up)
        weighing = by_comparison(payoff, payoff.scale / 12, squeeze)
    found = payoff.offset + payoff.scale * chances_by_counting(weighing)
    assert np.abs(found - expected).max() <= weighing.rounding + 1e-9 <= payoff.scale / 12 + 2e-9


@settings(max_examples=25)
@given(expressions)
def test_a_table_has_no_work_qubits_and_no_bias(example):
    text, expected = example
    payoff = Payoff.of(text, None, GRID)
    gate = weighing_for(payoff, 1e-12, Room()).gate
    assert gate.num_qubits == GRID.qubits + 1
    start = Statevector(np.r_[np.full(GRID.size, GRID.size**-0.5), np.zeros(GRID.size)])
    ones = start.evolve(flattened(gate)).probabilities()[GRID.size :] * GRID.size
    found = payoff.offset + payoff.scale * ones.reshape(GRID.shape, order="F").ravel()
    np.testing.assert_allclose(found, expected, atol=1e-9)


@pytest.mark.parametrize("bits", [1, 2, 3])
def test_the_narrow_adder_adds(bits):
    gate, size = NarrowAdd(bits), 2**bits
    reached = np.abs(Operator(gate.to_circuit()).data).argmax(axis=0)[: size**2]
    first, second = np.arange(size**2) % size, np.arange(size**2) // size
    assert (reached == first + size * ((first + second) % size)).all()
    assert gate.act(1, size - 1) == (1, 0)


@given(st.lists(st.tuples(st.integers(0, 2), st.integers(0, 2), st.floats(-3, 3)), max_size=14))
def test_the_emulator_applies_runs_of_turns_as_qiskit_does(steps):
    parts = [(HGate(), (0,)), (HGate(), (1,))]
    for control, target, angle in steps:
        turn = (RYGate(angle), (target,))
        parts += [turn] if control == target else [turn, (CXGate(), (control, target)), turn]
    block = Series("turns", 3, parts)
    expected = Statevector(block.to_circuit()).data
    np.testing.assert_allclose(Branches.zero(3).run(block), expected, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("c == 3", C == 3),
        ("c != 1 and not a == 1.25", (C != 1) & (A != 1.25)),
        ("0.1*a + 0.2*c == 0.3", np.isclose(A + 2 * C, 3)),
        ("not (a != c)", A == C),
        ("1 == c < a", (C == 1) & (A > 1)),
    ],
)
def test_events_have_exact_equality(text, expected):
    assert 0 < expected.sum() < len(expected)
    assert ((parse_event(text, GRID).margin(INDICES) > 0) == expected).all()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("max(a, ", "bracket is unmatched"),
        ("a +", "missing"),
        ("", "missing"),
        ("a * b", "multiplies columns"),
        ("a / b", "divides by a column"),
        ("a / (1 - 1)", "divides by zero"),
        ("exp(a)", "'exp' is none of the functions"),
        ("abs(a, b)", "one argument"),
        ("max(a)", "two arguments"),
        ("max(*a)", "a number or a column is expected"),
        ("a ** 2", r"'\*\*' is not allowed"),
        ("a + d", "no column 'd'"),
        ("a and b", "comparison"),
        ("1e200 * a", "too large"),
        ("__import__('os').getcwd()", "none of the functions"),
        ("abs(" * 30 + "a - b" + ")" * 30, "limit of 2,000 terms"),
        ("(" * 500 + "a" + ")" * 500, "nested"),
        ("a + " * 2000, "limit"),
    ],
)
def test_bad_expressions_are_named(text, message):
    with pytest.raises(wfqc.InputError, match=message):
        Payoff.of(text, None, GRID)


def test_a_name_with_spaces_is_told_how_to_be_quoted():
    grid = wfqc.load(wfqc.from_probabilities([0.5, 0.5], names=["claim size"])).grid
    with pytest.raises(wfqc.InputError, match="as in `claim size`"):
        Payoff.of("claim size", None, grid)


pieces = [*"()+-*/<>,`'", "==", "a", "b", "max", "abs", "1", "1e999", "and", "not", "\0", "if"]


@settings(max_examples=200)
@given(st.lists(st.sampled_from(pieces), max_size=9).map(" ".join) | st.text(max_size=12))
def test_any_text_is_a_payoff_or_a_clear_error(text):
    try:
        outcome = Payoff.of(text, None, GRID).bounds
    except wfqc.InputError as error:
        outcome = str(error)
    if isinstance(outcome, str):
        assert "expression" in outcome or "column" in outcome
    else:
        assert np.isfinite(outcome).all()
