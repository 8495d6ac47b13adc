"""One stage of a plan in gates: entries are looked up, and multiplied into the boundary vector."""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate

from wfqc.circuits.arithmetic.base import consecutive
from wfqc.circuits.arithmetic.lookup import Lookup, lookup_work
from wfqc.circuits.arithmetic.multiply import MultiplyAdd
from wfqc.circuits.block import Block, Part, breakdown_of
from wfqc.circuits.cost import Cost
from wfqc.circuits.oracle.plan import Stage
from wfqc.support.arrays import Array


class Column(NamedTuple):
    """A gate on (inputs, their entries, the `own` qubits of the stage's last register, work)."""

    gate: Block
    own: Sequence[int]


def product_columns(stage: Stage, input_bits: Array) -> dict[int, Column]:
    """For each component that is kept, the multiply-add that writes it into the new vector."""
    columns, words = {}, consecutive(stage.bits.tolist())
    for output in np.flatnonzero(stage.bits).tolist():
        used = np.flatnonzero(stage.entry_bits[:, output])
        sizes = input_bits[used], stage.entry_bits[used, output], stage.exponents[used]
        columns[output] = Column(MultiplyAdd(*sizes, len(words[output])), words[output])
    return columns


class Entries:
    """The lookups that hold `batch` of a stage's columns at a time in one set of slots.

    Each looks up the difference from the last batch, which swaps them in a single pass. The tables
    are large, so they are rebuilt from the cores when needed and only their cost is kept.
    """

    def __init__(self, stage: Stage, batch: int) -> None:
        self.stage, outputs = stage, np.flatnonzero(stage.bits).tolist()
        self.batches = [outputs[start : start + batch] for start in range(0, len(outputs), batch)]
        self.slot_bits = np.concatenate(
            [
                stage.entry_bits[:, outputs[place::batch]].max(axis=1, initial=0)
                for place in range(batch)
            ]
        ).tolist()
        self.ands = (len(self.batches) + 1) * stage.points  # roughly, for choosing the batch
        self._cost: Cost | None = None

    def lookups(self) -> list[Lookup]:
        columns, lookups = self.stage.entries().transpose(1, 2, 0), []
        held = np.zeros((len(columns), len(self.slot_bits)), np.int64)
        for batch in [*self.batches, []]:
            wanted = np.zeros_like(held)
            flat = columns[:, batch].reshape(len(columns), -1)
            wanted[:, : flat.shape[1]] = flat
            lookups.append(Lookup(held ^ wanted, self.slot_bits))
            held = wanted
        return lookups

    @property
    def cost(self) -> Cost:
        self._cost = self._cost or Cost.total((lookup.cost, 1) for lookup in self.lookups())
        return self._cost


class Contraction(Block):
    """On (address, input vector, `own_size` qubits for the columns' use, scratch)."""

    def __init__(
        self, entries: Entries, input_bits: Array, columns: Mapping[int, Column], own_size: int
    ) -> None:
        self.entries, self._columns, self._input_bits = entries, columns, input_bits
        stage, address = entries.stage, entries.stage.points.bit_length() - 1
        operands = input_bits @ (stage.entry_bits > 0) + stage.entry_bits.sum(axis=0)
        work = [c.gate.num_qubits - int(operands[b]) - len(c.own) for b, c in columns.items()]
        slots = sum(entries.slot_bits)
        self.scratch = slots + max([lookup_work(address, slots), *work])
        self._sizes = (address, int(input_bits.sum()), own_size, self.scratch)
        super().__init__("contract", sum(self._sizes))

    @property
    def rough_toffolis(self) -> int:
        return self.entries.ands + sum(c.gate.cost.toffolis for c in self._columns.values())

    def parts(self) -> Iterable[Part]:
        address, vector, own, scratch = consecutive(self._sizes)
        inputs = consecutive(self._input_bits.tolist(), vector.start)
        slots = consecutive(self.entries.slot_bits, scratch.start)
        work = range(slots[-1].stop, scratch.stop)
        for lookup, batch in zip(self.entries.lookups(), [*self.entries.batches, []], strict=True):
            yield lookup, [*address, *range(scratch.start, work.start), *work[: lookup.work]]
            for place, output in enumerate(batch):
                bits, (gate, mine) = self.entries.stage.entry_bits[:, output], self._columns[output]
                used = np.flatnonzero(bits)
                qubits = [qubit for a in used for qubit in inputs[a]]
                qubits += [q for a in used for q in slots[place * len(inputs) + a][: bits[a]]]
                qubits += [own[position] for position in mine]
                yield gate, [*qubits, *work[: gate.num_qubits - len(qubits)]]

    def needs_control(self, part: Gate) -> bool:
        return not isinstance(part, Lookup)

    def _count(self) -> Cost:
        products = [(column.gate.cost, 1) for column in self._columns.values()]
        return Cost.total([(self.entries.cost, 1), *products])

    def _break_down(self) -> dict[str, Cost]:
        products = [(column.gate, 1) for column in self._columns.values()]
        return {"lookup": self.entries.cost} | breakdown_of(products, self.name)
