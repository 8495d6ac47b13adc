"""Costs from sizes alone, for problems too large to evolve or to compile."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from wfqc.circuits.arithmetic.multiply import MultiplyAdd
from wfqc.circuits.cost import Cost
from wfqc.circuits.kinetic import kinetic_gate, source_gate
from wfqc.circuits.oracle.sides import cheapest_cuts
from wfqc.circuits.prep.pricing import site_gates
from wfqc.grid import Axis, Grid

Blocks = dict[str, Cost]
_ENTRY_DEFICIT = 3  # an entry is this many bits shorter than a component, by the planner's slack
_COLUMNS_A_PASS = 2


def _scaled(blocks: Mapping[str, Cost], times: int) -> Blocks:
    return {name: Cost.total([(cost, times)]) for name, cost in blocks.items()}


def _rotations(name: str, count: int, cx: int = 0) -> Cost:
    cost = Cost.reversible(cx=cx)
    cost.gates[name, 1] = count
    return Cost(+cost.gates, count, 0, cx + count)


def _lookup(points: int, word_bits: int) -> Cost:
    ands = points - points.bit_length()
    return Cost.reversible(
        cx=points * min(word_bits // 2, 4 + 15 * word_bits // 64), ands=ands, unands=ands
    )


@dataclass(frozen=True)
class Shapes:
    """`rank` and `bits` are the potential's, and `bond` is the state's between qubits."""

    dimensions: int
    points: int
    rank: int
    bits: int
    bond: int
    oracle_calls: int

    @property
    def _axis(self) -> Grid:
        return Grid((Axis("x", self.points, 10.0),))

    @property
    def system(self) -> int:
        return self.dimensions * self._axis.qubits

    def prep(self) -> tuple[Blocks, int]:
        """A real state with nothing to truncate, which is the dearest of its bond."""
        ranks = (
            min(self.bond, 2 ** min(cut, self.system - cut, 20)) for cut in range(1, self.system)
        )
        gates = sum(site_gates(rank, True) for rank in ranks)
        return {"prep": _rotations("ry", 2 * gates + self.system, gates)}, self.system

    def kinetic(self) -> tuple[Blocks, int]:
        return _scaled(kinetic_gate(self._axis, 0.1).breakdown, self.dimensions), self.system

    def oracle(self) -> tuple[Blocks, int]:
        rank, bits = (self.rank if self.dimensions > 1 else 1), self.bits
        words = [np.full(rank, float(bits))] * (self.dimensions - 1)
        cuts = cheapest_cuts([self.points] * self.dimensions, words) if words else []
        sizes = [
            self.points ** (stop - start) for start, stop in pairwise([0, *cuts, self.dimensions])
        ]
        entry = max(1, bits - _ENTRY_DEFICIT)
        column, term = (
            MultiplyAdd(np.full(n, bits), np.full(n, entry), np.full(n, 1 - entry), bits)
            for n in (rank, 1)
        )
        inner, passes = sizes[1:-1], math.ceil(rank / _COLUMNS_A_PASS) + 1
        slots = min(rank, _COLUMNS_A_PASS) * rank * entry
        lookups = [
            (_lookup(size, rank * bits), 2) for size in ([sizes[0], sizes[-1]] if cuts else sizes)
        ]
        # The last contraction goes straight into the phase, so its entries are looked up only once.
        lookups += [
            (_lookup(size, slots), passes * (2 if k else 1)) for k, size in enumerate(inner)
        ]
        products = [(column.cost, 2 * rank * len(inner)), (term.cost, 2 * rank * bool(cuts))]
        blocks = {"lookup": Cost.total(lookups), "multiply_add": Cost.total(products)}
        blocks["phase_kick"] = _rotations("p", bits * (rank if inner else 1))
        # One vector is never stored, and each side gives back its first where that pays.
        stored = max(min(2, len(sizes)), len(sizes) - 3)
        return blocks, self.system + stored * rank * bits + slots * bool(inner) + 3 * bits

    def flow(self) -> tuple[Blocks, int]:
        oracle, qubits = self.oracle()
        blocks = _scaled(oracle | self.kinetic()[0], self.oracle_calls)
        return blocks | _scaled(source_gate(self._axis).breakdown, self.dimensions), qubits
