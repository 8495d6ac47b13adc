"""Evolution to an error budget: run, measure, and run again more finely while that helps."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np

from wfqc.models.gridding import with_doubled_points
from wfqc.models.potential import Potential
from wfqc.simulate.dense import dense_flow
from wfqc.simulate.direct import DirectSettings, Observer, Run, evolve_direct, steps_for
from wfqc.simulate.fidelity import infidelity_to_target
from wfqc.simulate.state import State
from wfqc.support.arrays import Rng
from wfqc.support.errors import notify
from wfqc.support.figures import Figure
from wfqc.tensor.mps import MPS

_LAST_LEVEL = 2
_SNAPSHOT_TIMES = (0.25, 0.5, 0.75)


class Method(Protocol):
    """A way to evolve. Each `level` above 0 is finer than the last, and -1 is coarser."""

    @property
    def is_fixed(self) -> bool:
        """Whether the user has set its steps or bond, so that it runs once."""

    def run(
        self, potential: Potential, infidelity: float, level: int, rng: Rng, observe: Observer
    ) -> tuple[Run, dict[str, Any]]:
        """The run, and the settings to record."""


def cap_at(level: int) -> int:
    return round(32 * 1.5**level)


@dataclass(frozen=True)
class Direct:
    steps: int | None = None
    bond: int | None = None

    @property
    def is_fixed(self) -> bool:
        return self.steps is not None or self.bond is not None

    def run(
        self, potential: Potential, infidelity: float, level: int, rng: Rng, observe: Observer
    ) -> tuple[Run, dict[str, Any]]:
        accuracy = infidelity / 4.0**level
        steps = self.steps or steps_for(potential, accuracy)
        bond = self.bond or cap_at(level)
        settings = DirectSettings(steps, bond, min(max(bond, 12), cap_at(3)), accuracy)
        return evolve_direct(potential, settings, rng, observe), {
            "method": "direct",
            "steps": steps,
        }


@dataclass(frozen=True)
class DenseReference:
    is_fixed: bool = False

    def run(
        self, potential: Potential, infidelity: float, level: int, rng: Rng, observe: Observer
    ) -> tuple[Run, dict[str, Any]]:
        steps = steps_for(potential, infidelity / 4.0 ** (level + 2))
        state = MPS.from_dense(dense_flow(potential, steps, observe), 1e-16)
        return Run(state), {"method": "dense", "steps": steps}


def evolve_to_budget(
    potential: Potential,
    method: Method,
    infidelity: float,
    rng: Rng,
    observe: Observer | None = None,
) -> State:
    def attempt(flow: Potential, level: int, previous: State | None) -> State:
        return _attempt(flow, method, infidelity, level, previous, rng, observe)

    # Without an exact target, the distance to a coarser run stands in for the error.
    needs_baseline = potential.exact_target is None and not method.is_fixed
    best = attempt(potential, 0, attempt(potential, -1, None) if needs_baseline else None)
    if not method.is_fixed:
        best = _refined(best, potential, attempt, infidelity)
    if _shortfall(best) > infidelity:
        notify(
            f"BUDGET MISSED: the evolution's infidelity is {_shortfall(best):.2g}, above "
            f"{infidelity:g}. {_remedy(best, infidelity)}"
        )
    met = {"budget": infidelity, "budget_met": _shortfall(best) <= infidelity}
    return replace(best, provenance=best.provenance | (met if _judged_by(best) else {}))


def _refined(
    best: State,
    potential: Potential,
    attempt: Callable[[Potential, int, State | None], State],
    infidelity: float,
) -> State:
    for level in range(1, _LAST_LEVEL + 1):
        error = _shortfall(best)
        if error <= infidelity or _grid_floor(best) > error / 2:
            break
        finer = attempt(potential, level, best)
        gain = _shortfall(finer) / error
        best = finer if gain < 1 or potential.exact_target is None else best
        if gain > 0.6 or _shortfall(finer) * gain > 2 * infidelity:
            break  # another level would not get there
    is_limited_by_grid = _shortfall(best) > max(infidelity, 30 * best.errors["compression"].value)
    if is_limited_by_grid and potential.problem.may_refine and potential.exact_target is not None:
        doubled = replace(potential, problem=with_doubled_points(potential.problem))
        best = min(best, attempt(doubled, 0, None), key=_shortfall)
    return best


def _attempt(
    potential: Potential,
    method: Method,
    infidelity: float,
    level: int,
    previous: State | None,
    rng: Rng,
    observe: Observer | None,
) -> State:
    snapshots: list[tuple[float, MPS]] = []

    def keep(time: float, state: MPS) -> None:
        if len(snapshots) < len(_SNAPSHOT_TIMES) and _SNAPSHOT_TIMES[len(snapshots)] <= time < 1:
            snapshots.append((time, state))
        if observe:
            observe(time, state)

    run, settings = method.run(potential, infidelity, level, rng, keep)
    problem, mps = potential.problem, run.state.normalised()
    errors = dict(problem.errors)
    errors["compression"] = Figure(run.discarded_weight, "measured", "weight dropped from bonds")
    if run.potential_error:
        errors["potential"] = Figure(
            run.potential_error, "measured", "worst RMS error of V's train on fresh samples"
        )
    if problem.target is not None:
        errors["infidelity"] = infidelity_to_target(mps, problem.target, problem.grid, rng)
    if potential.exact_target is not None:
        parts = np.sum(
            [errors[key].value for key in ("box", "grid", "compression") if key in errors]
        )
        errors["time_step"] = Figure(
            max(0.0, errors["infidelity"].value - parts),
            "modelled",
            "infidelity that box, grid and compression do not explain",
        )
    elif previous is not None:
        errors["evolution"] = Figure(
            mps.infidelity(previous.mps), "modelled", "infidelity to a coarser run of the same flow"
        )
    settings |= {"exact_potential": potential.exact_target is not None}
    settings |= {"potential_rank": run.potential_rank} if run.potential_rank else {}
    return State(problem, mps, errors, settings, tuple(snapshots))


def _judged_by(state: State) -> Figure | None:
    """A learned potential's distance from the target is model fit, which no setting here cures."""
    return state.errors.get("infidelity" if state.provenance["exact_potential"] else "evolution")


def _shortfall(state: State) -> float:
    figure = _judged_by(state)
    return figure.value + 2 * (figure.standard_error or 0.0) if figure else 0.0


def _grid_floor(state: State) -> float:
    return sum(state.errors[key].value for key in ("box", "grid") if key in state.errors)


def _remedy(state: State, infidelity: float) -> str:
    if _grid_floor(state) > infidelity / 2:
        return "The grid limits it: give [grid] a longer box or more points."
    if state.errors["compression"].value > _shortfall(state) / 30:
        return f"Raise --bond above {state.mps.max_bond}, or use fewer --columns."
    return f"Raise --steps above {state.provenance['steps']} and --bond, or use more points."
