"""Amplitude amplification (Brassard, Hoyer, Mosca and Tapp, quant-ph/0005055)."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit.library import RYGate, ZGate

from wfqc.circuits.arithmetic.base import X, and_ladder
from wfqc.circuits.block import Block, Framed, Series, conjugated
from wfqc.circuits.multiplexer import multiplexed
from wfqc.support.arrays import Array, Rng

_SCHEDULE_GROWTH = 1.2


def _zero_reflection(system: int) -> Block:
    """I - 2|0><0|."""
    ladder, result = and_ladder(range(system), range(system, 2 * system - 1))
    test = Series("is_zero", 2 * system - 1, [*((X, (qubit,)) for qubit in range(system)), *ladder])
    return conjugated("reflect", test, ZGate(), [result])


def iterate_gate(prepare: Block, marker: Block, system: int) -> Block:
    """Q = A (2|0><0| - I) A^-1 S, whose eigenvalues are exp(+-2i theta) and not their negatives.

    The first `system` qubits hold the state, and every part borrows the same work qubits.
    """
    reflection = _zero_reflection(system)
    gates = (marker, prepare.inverse(), reflection, prepare)
    parts = [(gate, range(gate.num_qubits)) for gate in gates]
    width = max(gate.num_qubits for gate in gates)
    return Framed("grover_iterate", width, parts, [marker.name, reflection.name], math.pi)


def amplified_gate(prepare: Block, iterate: Block, rounds: int) -> Block:
    parts = [(gate, range(gate.num_qubits)) for gate in (prepare, *[iterate] * rounds)]
    return Series("grover", iterate.num_qubits, parts)


def with_payoff(
    prepare: Block, system: int, register: Sequence[int], payoffs: Array
) -> tuple[Block, Block]:
    """A preparation with one more qubit, which is 1 with the mean of `payoffs`, and its marker."""
    wires = [qubit + (qubit >= system) for qubit in range(prepare.num_qubits)]
    turn = multiplexed(RYGate, 2 * np.arcsin(np.sqrt(payoffs)), register, system)
    whole = Series("payoff", prepare.num_qubits + 1, [(prepare, wires), *turn])
    return whole, Series("marker", system + 1, [(ZGate(), (system,))])


def success_probability(probability: float, rounds: int) -> float:
    return math.sin((2 * rounds + 1) * math.asin(math.sqrt(min(1.0, probability)))) ** 2


def preparations_per_sample(probability: float, rounds: int) -> float:
    return (2 * rounds + 1) / max(success_probability(probability, rounds), 1e-300)


def best_rounds(probability: float) -> int:
    """Fewest preparations for each accepted sample: where tan m = 2m, m = (2n + 1) theta."""
    ideal = (1.1656 / math.asin(math.sqrt(min(1.0, probability))) - 1) / 2
    candidates = sorted({0, max(0, math.floor(ideal)), math.ceil(ideal)})
    return min(candidates, key=lambda rounds: preparations_per_sample(probability, rounds))


def random_rounds(rng: Rng) -> Iterator[int]:
    """Rounds to try in turn when the probability is unknown (Boyer et al., quant-ph/9605034)."""
    ceiling = 1.0
    while True:
        yield int(rng.integers(math.ceil(ceiling)))
        ceiling *= _SCHEDULE_GROWTH
