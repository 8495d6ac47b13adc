"""Compiling the whole flow."""

import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, cast

from wfqc.accuracy.chain import NOT_RUN
from wfqc.accuracy.verdict import announce, at_worst, judge
from wfqc.api.flow_chain import flow_chain
from wfqc.api.flow_oracles import FlowOracles, OracleMaker
from wfqc.api.oracle import oracle_limits, require_tolerance
from wfqc.api.sources import (
    DEFAULT_INFIDELITY,
    Source,
    load_for_circuit,
    over_columns_if_possible,
    potential_of,
)
from wfqc.api.states import require_fit_grid, require_formula
from wfqc.circuits.block import Block, Series
from wfqc.circuits.compiled import CompiledCircuit, Settings
from wfqc.circuits.flow import flow_gate
from wfqc.circuits.oracle.budgeted import OracleLimits
from wfqc.circuits.oracle.synthesis import price_of, require_tabulable
from wfqc.circuits.references import Known, Prepares
from wfqc.circuits.shear.transform import shear_gate
from wfqc.emulators.branches import MAX_SYSTEM_QUBITS
from wfqc.emulators.calls import dense_state
from wfqc.emulators.checking import checked_if_quick
from wfqc.grid.frames import Frame, LatentGrid
from wfqc.simulate.dense import as_state, dense_product
from wfqc.simulate.formulas import FORMULAS, SIX, SPLIT, Product, Schedule
from wfqc.simulate.products import product_of
from wfqc.simulate.scheduling import Allowance, candidate_schedules, require_split
from wfqc.simulate.shearing import sheared_state
from wfqc.simulate.trials import FormulaTrials, Trial
from wfqc.support import limits
from wfqc.support.errors import require_between
from wfqc.support.options import option
from wfqc.support.seeds import stream
from wfqc.support.threads import single_threaded
from wfqc.tensor.fourier import Wave
from wfqc.tensor.mps import MPS

# Shares of the budget. One more call costs more than one more bit in every word, so the formula
# gets most. A large grid's simulation applies fitted trains, whose share is part of its own.
_DENSE_SHARE = 0.85
_TDVP_SHARE, _TRAINS_SHARE = 0.8, 0.25
_BOUNDED_TRAINS_SHARE = 0.02  # with a tolerance, the oracles compute finer trains than these
_SAMPLED_DOUBT = 4.0  # emulation allows this many times an error that was summed over steps


@dataclass(frozen=True)
class FlowSettings(Settings):
    formula: str
    steps: int
    balance: float
    oracle_calls: int
    tolerance: float | None
    form: str
    frame: str
    h: float | None = None

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {"tolerance": self.tolerance}


@dataclass(frozen=True, eq=False)
class _Flow:
    """A schedule in gates. `trial` is its simulation, if it had one."""

    schedule: Schedule
    product: Product
    trial: Trial | None
    made: FlowOracles
    tolerance: float | None
    gate: Block


@single_threaded
def compile_flow(
    source: Source,
    *,
    infidelity: float = DEFAULT_INFIDELITY,
    formula: str | None = None,
    steps: int | None = None,
    balance: float | None = None,
    tolerance: float | None = None,
    synthesis: str = "auto",
    max_qubits: int | None = None,
    frame: str | None = None,
    seed: int = 0,
) -> CompiledCircuit:
    """The Gaussian source, and then a product formula of kinetic steps and phase oracles.

    Whatever is left out follows from `infidelity`, by simulating the formula classically. Given
    `steps`, the circuit is the formula that `evolve` runs with the same options. The oracles are
    accurate where the state is, and their error is measured by running their gates. The axes'
    qubits come first, and work qubits return to 0.

    Args:
        source: Any source that has a potential.
        infidelity: The budget, against the target if the potential is exact, and otherwise
            against that potential's own flow.
        formula: "split", "six" or "eight". Left out, it is the cheapest that meets the budget, or
            "six" if `steps` or `balance` is given.
        steps: The number of time steps.
        balance: Multiplies the kinetic angles and divides the potential angles.
        tolerance: Each oracle's largest error of a phase, in radians, at every point of the grid.
            That costs far more than the budget needs.
        synthesis: "arithmetic", "table", or "auto" for the cheaper.
        max_qubits: A cap on the width, which is met by recomputing and so costs gates.
        frame: As for `load`.
        seed: Decides the fit of a table and the trains' pivots.

    Returns:
        The circuit. If its gates take more than about a second to run, it is "unverified" until
        `emulate` has run them.

    Raises:
        InputError: If an option is out of range, the grid is too coarse for the target or for
            "split", the source has no potential, or no form fits in `max_qubits`.
    """
    require_formula(formula, balance)
    require_between(option("steps"), steps, 1, limits.STEPS)
    if tolerance is not None:
        require_tolerance(tolerance)
    forms = oracle_limits(synthesis, max_qubits)
    loaded = load_for_circuit(source, infidelity, seed, frame)
    potential = potential_of(loaded if steps is None else over_columns_if_possible(loaded))
    grid, rng = potential.grid, stream(seed, "flow")
    require_tabulable(grid, forms.synthesis)
    require_fit_grid(potential, infidelity, steps is not None)
    chosen = FORMULAS[formula] if formula else None
    if chosen == SPLIT:
        require_split(potential, infidelity)

    trials = FormulaTrials(potential, infidelity, rng)
    candidates: Sequence[Trial | Schedule]
    if steps is None:
        candidates = candidate_schedules(trials, _allowance(trials, tolerance), chosen, balance)
    else:
        schedule = Schedule(chosen or SIX, steps, balance or 1.0)
        candidates = [trials.trial(schedule, 0.0) if trials.is_dense else schedule]
    flows = [_built(trials, candidate, tolerance, forms) for candidate in candidates]
    flow = min(flows, key=lambda flow: price_of(flow.gate))
    schedule, trial, made = flow.schedule, flow.trial, flow.made

    chain = replace(flow_chain(trials, trial, made), budget=infidelity, check=NOT_RUN)
    if trial is not None and (total := judge(chain).total) is not None:
        chain = chain.explained_by({"total": total})
    announce(chain, since=potential.problem.chain)
    reference = _reference(trials, flow)
    settings = FlowSettings(
        schedule.formula.name,
        schedule.steps,
        schedule.balance,
        schedule.oracle_calls,
        flow.tolerance,
        "+".join(sorted({oracle.form for oracle in made.oracles})),
        potential.problem.frame.value,
        flow.product.h,
    )
    compiled = CompiledCircuit(
        "flow", flow.gate, grid, grid.registers, reference, chain=chain, settings=settings
    )
    if isinstance(grid, LatentGrid) and grid.frame is Frame.SHEARED:
        compiled = _then_sheared(compiled, reference, grid)
    return checked_if_quick(compiled, rng)


def _built(
    trials: FormulaTrials, candidate: Trial | Schedule, tolerance: float | None, forms: OracleLimits
) -> _Flow:
    if isinstance(candidate, Trial):
        trial, schedule, product = candidate, candidate.schedule, candidate.product
    else:
        trial, schedule, product = None, candidate, product_of(trials.potential, candidate)
    budget = _own_budget(trials) if trial else trials.infidelity
    maker = OracleMaker(trials, product, trial, budget, forms)
    tolerance = tolerance or maker.default_tolerance()
    made = maker.budgeted() if tolerance is None else maker.bounded(tolerance)
    gate = flow_gate(trials.potential.grid, product, made.oracles)
    return _Flow(schedule, product, trial, made, tolerance, gate)


def _then_sheared(
    latent: CompiledCircuit, reference: Prepares, grid: LatentGrid
) -> CompiledCircuit:
    """The flow over the latent axes, and then the shears, which are exact and so add no link."""

    def sheared(state: Callable[[], Wave]) -> Callable[[], Wave]:
        return functools.cache(lambda: sheared_state(cast(MPS, state()), grid))

    width = latent.gate.num_qubits
    parts = [*latent.gate.parts(), (shear_gate(grid), range(grid.qubits))]
    reference = replace(
        reference,
        state=sheared(reference.state),
        promised=reference.promised and sheared(reference.promised),
        problem=reference.problem.in_columns(),
    )
    return replace(
        latent, gate=Series("flow", width, parts), grid=grid.columns, reference=reference
    )


def _own_budget(trials: FormulaTrials) -> float:
    """What is left after the uncertainty of the flow to compare with."""
    if trials.potential.exact_target is not None:
        return trials.infidelity
    uncertainty = trials.ideal.errors["evolution"].value
    return trials.infidelity - min(uncertainty, trials.infidelity / 2)


def _allowance(trials: FormulaTrials, tolerance: float | None) -> Allowance:
    budget = _own_budget(trials)
    total = budget * (_DENSE_SHARE if trials.is_dense else _TDVP_SHARE)
    return Allowance(total, budget * (_BOUNDED_TRAINS_SHARE if tolerance else _TRAINS_SHARE))


def _reference(trials: FormulaTrials, flow: _Flow) -> Prepares:
    """The formula's own state, and the one that the gates should make exactly."""
    # The second has each call's gates run alone on every point. It keeps the check sharp, however
    # loose the oracles are.
    schedule, product, trial, made = flow.schedule, flow.product, flow.trial, flow.made
    potential, subject = trials.potential, "the dense simulation of the same formula"
    grid, problem = potential.grid, potential.problem
    if trial is not None and made.state is not None:
        return Prepares(Known(trial.state), made.error.value, subject, problem, Known(made.state))
    allowed = _SAMPLED_DOUBT * (at_worst(made.error) + (trial.train_error if trial else 0.0))
    if grid.qubits <= MAX_SYSTEM_QUBITS:
        state = functools.cache(lambda: as_state(dense_product(product, grid)))
        promised = functools.cache(lambda: as_state(dense_state(product, made.oracles, grid)))
        return Prepares(state, allowed, subject, problem, promised)
    subject = "the simulation of the same formula"
    if trial is not None:
        return Prepares(Known(trial.state), at_worst(made.error), subject, problem)
    share = _BOUNDED_TRAINS_SHARE * trials.infidelity
    simulated = functools.cache(lambda: trials.trial(schedule, share).state)
    return Prepares(simulated, at_worst(made.error), subject, problem)
