"""Getting the state that a circuit makes, from whichever emulator suits it."""

import enum
from dataclasses import dataclass
from typing import Generic, TypeVar

from wfqc.circuits.block import Block, Part, Series
from wfqc.circuits.compiled import CompiledCircuit
from wfqc.circuits.cost import AND
from wfqc.circuits.references import Prepares
from wfqc.emulators import aer, branches, fourier
from wfqc.emulators.branches import Branches, NeedsSuperposition
from wfqc.emulators.equivalence import is_translation
from wfqc.grid import Grid
from wfqc.support.errors import InputError
from wfqc.support.options import option
from wfqc.tensor.fourier import Wave
from wfqc.tensor.mps import MPS

_FEW_WORK_QUBITS = 24
# Gates times branches. Aer slows steeply with the branches that work qubits keep apart.
_AER_EFFORT, _AER_EFFORT_IF_ASKED = 4_000_000, 12_000_000
_FOURIER_GATES = 10_000_000


Made = TypeVar("Made", bound=Wave, covariant=True)


class TooLarge(InputError):
    pass


class Emulator(enum.Enum):
    AUTO = "auto"
    AER = "aer"
    BRANCH = "branch"


@dataclass(frozen=True, eq=False)
class Output(Generic[Made]):
    """The axes' state, projected on every work qubit being 0, and the emulator that found it."""

    emulator: str
    state: Made


def run_from_zero(
    compiled: CompiledCircuit, reference: Prepares, emulator: Emulator
) -> Output[Wave]:
    """The state that a preparing circuit makes."""
    is_sheared = reference.ends_in_shears and compiled.gate.cost.size <= _FOURIER_GATES
    if is_sheared and emulator is Emulator.AUTO and (read := _before_placing(compiled)):
        try:
            return Output(fourier.NAME, fourier.output_state(read.gate, read.registers))
        except fourier.NotAShear:
            if not branches.can_superpose(compiled.gate, compiled.grid.qubits):
                raise
    return run_after(
        [], compiled, emulator, 1 if reference.keeps_bond_small else compiled.grid.size
    )


def _before_placing(compiled: CompiledCircuit) -> CompiledCircuit | None:
    """The circuit itself, or the logical one if its native gates are proved to do the same."""
    logical = compiled.logical
    if compiled.device is None or logical is None:
        return compiled if compiled.device is None else None
    places = dict(zip(logical.output_qubits, compiled.output_qubits, strict=True))
    is_whole = len(places) == logical.gate.num_qubits
    return logical if is_whole and is_translation(compiled.gate, logical.gate, places) else None


def run_after(
    before: list[Part], compiled: CompiledCircuit, emulator: Emulator, branch_count: int
) -> Output[MPS]:
    """Run those gates on the system's qubits, and then the circuit.

    `branch_count` is how many basis states the work qubits can tell apart on the way. It is 1 for
    a circuit that keeps the bond small.
    """
    grid = compiled.grid
    gate, order = aer.compacted(compiled.gate, compiled.output_qubits, compiled.input_qubits)
    inputs = [order.index(qubit) for qubit in compiled.input_qubits]
    first = [(part, [inputs[qubit] for qubit in qubits]) for part, qubits in before]
    whole = Series("check", gate.num_qubits, [*first, (gate, range(gate.num_qubits))])
    # Native gates put work qubits in superposition too, so on a device all count as system.
    superposed = gate.num_qubits if compiled.device else grid.qubits
    aer_can = _aer_can(whole, grid.qubits, branch_count, emulator)
    branch_can = branches.can_superpose(whole, superposed)
    may_use_aer = aer_can and emulator is not Emulator.BRANCH
    may_use_branch = branch_can and emulator is not Emulator.AER
    if may_use_branch and not (may_use_aer and branch_count == 1):
        try:
            return _by_branches(whole, superposed, grid)
        except NeedsSuperposition:
            # Narrow forms turn their work qubits too, which then count as system.
            if not whole.cost.named(AND) and branches.can_superpose(whole, gate.num_qubits):
                return _by_branches(whole, gate.num_qubits, grid)
            if not may_use_aer:
                raise
    if may_use_aer:
        return Output(aer.NAME, aer.output_state(whole, grid))
    remedy = (
        f"The branch emulator takes up to {branches.MAX_SYSTEM_QUBITS} system qubits: use fewer "
        "axes, points or steps. At any size, emulating one oracle checks the arithmetic, and "
        f"evolving with {option('method', 'tdvp1-se')} gives a flow's state."
    )
    raise TooLarge(
        f"{whole.cost.size:,} gates on {superposed} system qubits are too large to emulate. "
        + (f"Leave {option('emulator')} out." if aer_can or branch_can else remedy)
    )


def _by_branches(gate: Block, superposed: int, grid: Grid) -> Output[MPS]:
    amplitudes = Branches.zero(superposed).run(gate)[: grid.size]
    return Output(branches.NAME, MPS.from_dense(amplitudes.reshape(grid.shape, order="F")))


def _aer_can(gate: Block, system: int, branch_count: int, emulator: Emulator) -> bool:
    is_wide = gate.num_qubits > system + _FEW_WORK_QUBITS
    effort: int = gate.cost.size * (branch_count**2 if is_wide else branch_count)
    return effort <= (_AER_EFFORT_IF_ASKED if emulator is Emulator.AER else _AER_EFFORT)
