"""Table lookup by unary iteration (Babbush et al., arXiv:1805.03662), in its XOR form.

The iteration visits each product of address bits instead of each address, and writes the table's
Reed-Muller coefficient there. That takes at most 2^n - n - 1 ANDs for n address bits, whatever
the word size, and skips every branch whose coefficients vanish.
"""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from wfqc.circuits.arithmetic.base import COMPUTE_AND, CX, UNCOMPUTE_AND, Arithmetic, X
from wfqc.circuits.block import Block, Part
from wfqc.circuits.cost import Cost
from wfqc.support.arrays import Array


class Lookup(Arithmetic):
    """(address, words...) -> (address, each word xor table[address, word]).

    `table` holds integers shaped (address, word), of which each word keeps its low bits.
    """

    role = "lookup"

    def __init__(self, table: Array, word_widths: Sequence[int]) -> None:
        bits = len(table).bit_length() - 1
        super().__init__("lookup", (bits, *word_widths), max(0, bits - 1))
        self._table = table & ((1 << np.array(word_widths, dtype=np.int64)) - 1)

    def _coefficients(self) -> tuple[Array, Array]:
        """The coefficients, and whether the iteration must visit each product of bits."""
        coefficients = self._table.copy()
        for bit in range(self.widths[0]):
            halves = coefficients.reshape(-1, 2, coefficients.shape[1] << bit)
            halves[:, 1] ^= halves[:, 0]
        # A product is extended only by lower bits, so its branch is the run of masks after it.
        masks = np.arange(len(coefficients))
        filled = np.concatenate([[0], np.cumsum(coefficients.any(axis=1))])
        return coefficients, filled[masks + (masks & -masks)] > filled[masks]

    def parts(self) -> Iterable[Part]:
        address, *words, work = self.wires()
        coefficients, visited = self._coefficients()

        def ones(mask: int) -> list[int]:
            pairs = zip(words, coefficients[mask].tolist(), strict=True)
            return [q for word, value in pairs for bit, q in enumerate(word) if value >> bit & 1]

        def branch(mask: int, lowest: int, control: int, depth: int) -> Iterator[Part]:
            yield from ((CX, (control, qubit)) for qubit in ones(mask))
            for bit in range(lowest):
                if visited[mask | 1 << bit]:
                    yield COMPUTE_AND, (control, address[bit], work[depth])
                    yield from branch(mask | 1 << bit, bit, work[depth], depth + 1)
                    yield UNCOMPUTE_AND, (control, address[bit], work[depth])

        yield from ((X, (qubit,)) for qubit in ones(0))
        for bit, qubit in enumerate(address):
            yield from branch(1 << bit, bit, qubit, 0)

    def _count(self) -> Cost:
        coefficients, visited = self._coefficients()
        ones = np.bitwise_count(coefficients)
        ands = int(visited.sum() - visited[1 << np.arange(self.widths[0])].sum())
        return Cost.reversible(int(ones[0].sum()), int(ones[1:].sum()), ands, ands)

    def _invert(self) -> Block:
        return self

    def act(self, *values: int) -> tuple[int, ...]:
        address, *words = values
        return address, *(w ^ int(t) for w, t in zip(words, self._table[address], strict=True))
