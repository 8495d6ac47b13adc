"""Compiling each kind of circuit."""

from wfqc.api.sources import DEFAULT_INFIDELITY, Loaded, Source, load, problem_of
from wfqc.api.states import state_of
from wfqc.circuits.compiled import CompiledCircuit
from wfqc.circuits.prep.sequential import prepare
from wfqc.support.figures import Figure
from wfqc.support.threads import single_threaded


def load_for_circuit(source: Source, infidelity: float, seed: int) -> Loaded:
    """Refuses an axis that is no power of two before anything is evolved."""
    loaded = load(source, infidelity=infidelity, seed=seed)
    _ = problem_of(loaded).grid.registers
    return loaded


@single_threaded
def compile_prep(
    source: Source, *, infidelity: float = DEFAULT_INFIDELITY, seed: int = 0
) -> CompiledCircuit:
    """A circuit of one- and two-qubit gates that prepares the state, with no work qubits."""
    state = state_of(load_for_circuit(source, infidelity, seed), infidelity, seed)
    gate, reached = prepare(state.mps, state.grid, infidelity)
    errors = {"synthesis": Figure(reached, "measured", "infidelity of the circuit to the state")}
    return CompiledCircuit("prep", gate, state.grid, state.grid.registers, state, errors)
