"""One property holds each gate's action, decomposition, inverse and cost against each other."""

from collections import Counter

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from wfqc.circuits.arithmetic.adders import Add, LessThan
from wfqc.circuits.arithmetic.base import TemporaryAnd, signed
from wfqc.circuits.arithmetic.lookup import Lookup
from wfqc.circuits.arithmetic.multiply import AddOrSubtract, MultiplyAdd

widths = st.integers(1, 9)


@st.composite
def lookups(draw):
    words = draw(st.lists(st.sampled_from([0, 1, 3, 7, 33]), min_size=1, max_size=3))
    rows = 2 ** draw(st.integers(1, 5))
    entry = st.lists(st.integers(-99, 99) | st.just(0), min_size=len(words), max_size=len(words))
    table = np.array(draw(st.lists(entry, min_size=rows, max_size=rows)))
    return Lookup(table[np.arange(rows) & draw(st.sampled_from([31, 31, 28, 9, 0]))], words)


@st.composite
def rows(draw):
    bits = draw(widths)
    pad = draw(st.integers(0, bits + 2))
    source = draw(st.integers(1, bits - pad)) if pad < bits else 0
    return AddOrSubtract(source, pad, bits, draw(st.integers(0, 1)))


terms = st.lists(st.tuples(widths, widths, st.integers(-12, 3)), min_size=1, max_size=3)
gates = st.one_of(
    st.just(TemporaryAnd()),
    st.builds(Add, widths),
    st.builds(LessThan, widths),
    lookups(),
    rows(),
    st.builds(lambda t, bits: MultiplyAdd(*np.array(t).T, bits), terms, st.integers(1, 24)),
)


def run_definition(gate, bits, wires, used):
    """Follows Qiskit's own view of the gate, and so shares nothing with the package's emulator."""
    if gate.name in ("x", "cx", "temp_and", "temp_and_dg"):
        used[gate.name] += 1
        assert gate.name != "temp_and" or not bits[wires[-1]]
        bits[wires[-1]] ^= all(bits[wire] for wire in wires[:-1])
        assert gate.name != "temp_and_dg" or not bits[wires[-1]]
        return
    for step in gate.definition.data:
        inner = [wires[gate.definition.find_bit(qubit).index] for qubit in step.qubits]
        run_definition(step.operation, bits, inner, used)


def as_bits(gate, values):
    pairs = zip(values, gate.widths, strict=True)
    return [value >> bit & 1 for value, width in pairs for bit in range(width)] + [0] * gate.work


@settings(max_examples=400)
@given(gates, st.data())
def test_action_decomposition_inverse_and_cost_agree(gate, data):
    given_widths = gate.widths[: len(gate.widths) - gate.fresh]
    values = [data.draw(st.integers(0, 2**width - 1)) for width in given_widths] + [0] * gate.fresh
    bits = as_bits(gate, values)
    for block, expected in ((gate, gate.act(*values)), (gate.inverse(), values)):
        used = Counter()
        run_definition(block, bits, range(gate.num_qubits), used)
        assert bits == as_bits(gate, expected)
        assert used == {name: count for (name, _), count in block.cost.gates.items()}


@settings(max_examples=200)
@given(terms, st.data())
def test_multiply_add_is_within_its_stated_error_of_the_true_sum(terms, data):
    x_bits, y_bits, exponents = np.array(terms).T
    xs, ys = ([data.draw(st.integers(0, 2**n - 1)) for n in b.tolist()] for b in (x_bits, y_bits))
    result = signed(MultiplyAdd(x_bits, y_bits, exponents, 30).act(*xs, *ys, 0)[-1], 30)
    exact = sum(
        (signed(x, m) + 0.5) * (signed(y, n) + 0.5) * 2.0**e
        for x, y, (m, n, e) in zip(xs, ys, terms, strict=True)
    )
    assert abs(result + 0.5 - exact) <= MultiplyAdd.max_error(y_bits.sum())


def test_toffolis_are_no_more_than_qualtrans(rng):
    assert Lookup(rng.integers(0, 2**16, (32, 1)), [16]).cost.toffolis <= 30
    assert (Add(16).cost.toffolis, LessThan(16).cost.toffolis) == (15, 16)
    assert MultiplyAdd(np.array([16]), np.array([16]), np.array([-16]), 16).cost.toffolis < 496 / 2
