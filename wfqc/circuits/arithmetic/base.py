"""What every arithmetic gate declares, and the temporary AND that they are built from."""

from collections.abc import Iterable, Sequence
from itertools import accumulate, pairwise

from qiskit.circuit.library import CCXGate, CXGate, XGate

from wfqc.circuits.block import Block, Part
from wfqc.circuits.cost import AND, Cost

X, CX = XGate(), CXGate()


def signed(value: int, bits: int) -> int:
    return value - (1 << bits) if value >> (bits - 1) else value


def consecutive(widths: Iterable[int], start: int = 0) -> list[range]:
    """Registers of these widths, side by side."""
    return [range(*ends) for ends in pairwise(accumulate(widths, initial=start))]


class Arithmetic(Block):
    """Registers of the given `widths`, then `work` qubits that start and end at 0.

    `act` is the gate's action on the registers' bit patterns, and `_count` its cost in closed
    form. The last `fresh` registers must start at 0.
    """

    fresh = 0

    def __init__(self, name: str, widths: Sequence[int], work: int) -> None:
        super().__init__(name, sum(widths) + work)
        self.widths, self.work = tuple(widths), work

    def wires(self) -> list[range]:
        """Each register's qubits, and last the work qubits."""
        return consecutive([*self.widths, self.work])

    def act(self, *values: int) -> tuple[int, ...]:
        raise NotImplementedError


class TemporaryAnd(Arithmetic):
    """A Toffoli onto a qubit that is 0 (Gidney, arXiv:1709.06648).

    It costs 4 T gates, and its inverse none if a measurement may be used. Both are kept as named
    unitary gates so that they can be counted either way.
    """

    fresh = 1

    def __init__(self) -> None:
        super().__init__(AND, (1, 1, 1), 0)

    def parts(self) -> Iterable[Part]:
        return [(CCXGate(), (0, 1, 2))]

    def _count(self) -> Cost:
        return Cost.reversible(ands=1)

    def act(self, *values: int) -> tuple[int, ...]:
        first, second, _ = values
        return first, second, first & second


COMPUTE_AND = TemporaryAnd()
UNCOMPUTE_AND = COMPUTE_AND.inverse()


def and_ladder(controls: Sequence[int], work: Sequence[int]) -> tuple[list[Part], int]:
    """Gates after which the returned qubit is 1 exactly where all the controls are."""
    parts: list[Part] = []
    result = controls[0]
    for control, spare in zip(controls[1:], work[: len(controls) - 1], strict=True):
        parts.append((COMPUTE_AND, (result, control, spare)))
        result = spare
    return parts, result
