"""The preparation that amplification starts from: a source's `prep`, or a circuit as it is."""

from dataclasses import replace
from typing import TypeAlias

from wfqc.accuracy.figures import Figure
from wfqc.algorithms.event import Event
from wfqc.api.preparing import compile_prep
from wfqc.api.saved_circuits import checked_as_source, is_circuit_file
from wfqc.api.sources import (
    DEFAULT_INFIDELITY,
    Loaded,
    Source,
    for_flows,
    load,
    load_for_circuit,
    problem_of,
)
from wfqc.api.states import state_of
from wfqc.circuits.compiled import CompiledCircuit
from wfqc.circuits.references import Prepares
from wfqc.grid import Grid
from wfqc.simulate.rare import probability_in_state
from wfqc.simulate.state import State
from wfqc.support.errors import InputError
from wfqc.support.seeds import stream
from wfqc.targets.problem import Problem

Prepared: TypeAlias = Source | CompiledCircuit

_SMALLEST_MASS = 1e-12
# Truncation falls mostly on the tails, so with no stated budget it gets this share of the event.
_SHARE_OF_THE_EVENT, _TIGHTEST_BUDGET = 1 / 500, 1e-10


def require_same_grid(event: Event, grid: Grid) -> None:
    """Refuse anything but an event on this grid."""
    if not isinstance(event, Event):
        raise InputError("This takes an event made by wfqc.event.")
    if event.grid != grid:
        raise InputError("The event is on another grid. Make it from this state or problem.")


def on_grid_of(event: Event, source: Prepared) -> Event:
    """A table's flow and its `prep` may have two grids, and an event of the table serves both."""
    held = reference_of(source).problem if isinstance(source, CompiledCircuit) else source
    if not isinstance(event, Event) or event.restated is None or not isinstance(held, Loaded):
        return event
    problem = problem_of(held)
    grid = problem.on_registers().grid
    is_at_hand = isinstance(source, Problem) and problem.continuous is not None
    if grid == event.grid or grid.names != event.grid.names or is_at_hand:
        return event
    return event.restated(replace(held, continuous=None) if isinstance(held, Problem) else held)


def require_reachable(probability: Figure) -> None:
    """Refuse an event that no practical number of rounds would reach."""
    if probability.value < _SMALLEST_MASS:
        raise InputError(
            f"The event is all but empty in this state: its mass is {probability.value:.2g}, "
            f"below {_SMALLEST_MASS:g}. Change its threshold."
        )


def state_under(event: Event | None, source: Source, infidelity: float, seed: int) -> State:
    """The source's state, on the event's grid and so with no refinement of it."""
    loaded = load(source, seed=seed)
    if event is not None:
        if isinstance(loaded, Problem) and problem_of(loaded).on_registers().grid != getattr(
            event, "grid", None
        ):
            loaded = for_flows(loaded) if loaded.continuous is not None else loaded
        require_same_grid(event, problem_of(loaded).on_registers().grid)
        loaded = replace(loaded, may_refine=False) if isinstance(loaded, Problem) else loaded
    return state_of(loaded, infidelity, seed)


def reference_of(prepared: CompiledCircuit) -> Prepares:
    """What a circuit prepares. Refuses one that cannot be amplified."""
    reference = prepared.reference
    if not isinstance(reference, Prepares) or reference.amplified:
        raise InputError(f"This takes a prep or flow circuit, and not a {prepared.kind} circuit.")
    if prepared.device is not None:
        raise InputError(
            "This takes a prep or flow circuit that was compiled with no backend, and not one that "
            f"is on {prepared.device.device.name}."
        )
    return reference


def preparation(
    source: Prepared, event: Event | None, infidelity: float | None, seed: int
) -> CompiledCircuit:
    """The circuit itself, or the source's `prep` at a budget that suits the event."""
    source = load(source) if is_circuit_file(source) else source
    if isinstance(source, CompiledCircuit):
        reference_of(source)
        if event is not None:
            require_same_grid(event, source.grid)
        return checked_as_source(source, seed)
    budget = infidelity or DEFAULT_INFIDELITY
    state = state_under(event, load_for_circuit(source, DEFAULT_INFIDELITY, seed), budget, seed)
    if event is not None:
        mass = probability_in_state(state.on_registers, event.condition, stream(seed, "mass"))
        require_reachable(mass)
        suited = max(_SHARE_OF_THE_EVENT * mass.value, _TIGHTEST_BUDGET)
        budget = infidelity or min(DEFAULT_INFIDELITY, suited)
    return compile_prep(state, infidelity=budget, seed=seed)
