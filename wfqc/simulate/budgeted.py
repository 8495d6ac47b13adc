"""Evolution to an error budget: run, measure, and run again more finely while that helps."""

from dataclasses import dataclass, replace

from wfqc.accuracy.figures import Figure
from wfqc.accuracy.verdict import at_worst, judge
from wfqc.potentials.potential import Potential
from wfqc.simulate import attribution
from wfqc.simulate.fidelity import infidelity_to_target
from wfqc.simulate.methods import Effort, Method
from wfqc.simulate.state import State
from wfqc.support.arrays import Array, Rng
from wfqc.support.options import option
from wfqc.targets.gridding import regridded
from wfqc.tensor.mps import MPS

_LAST_LEVEL = 2
_OUT_OF_REACH = 10  # budgets; larger bonds are slow, and each level wins only a small factor
_POOR_GAIN = 0.6  # the share of the error that is left after a level which hardly helped
_BOND_EXPLAINS = 30  # errors up to this many times the dropped weight are put down to the bond


@dataclass(frozen=True, eq=False)
class _Evolver:
    method: Method
    budget: float
    rng: Rng
    snapshot_count: int

    def attempt(self, potential: Potential, level: int, previous: State | None) -> State:
        """One run. With no exact target, its distance to `previous` stands in for its error."""
        snapshots: list[tuple[float, MPS]] = []

        def keep(time: float, state: MPS | Array) -> None:
            if (len(snapshots) + 1) / (self.snapshot_count + 1) - 1e-9 <= time < 1 - 1e-9:
                mps = state if isinstance(state, MPS) else MPS.from_dense(state, 1e-10)
                snapshots.append((time, mps))

        run, settings = self.method.run(potential, Effort(self.budget, level), self.rng, keep)
        problem, mps = potential.problem, run.state.normalised()
        is_exact = potential.exact_target is not None
        figures = {"compression": attribution.compression(run)}
        if run.potential_error:
            figures["potential"] = Figure(
                run.potential_error, "measured", attribution.POTENTIAL_ERROR
            )
        if problem.target is not None:
            figures["infidelity"] = infidelity_to_target(
                mps, problem.target, problem.grid, self.rng
            )
        if is_exact:
            figures["time_step"] = attribution.time_step(
                figures["infidelity"], problem, run, settings["steps"]
            )
        elif previous is not None:
            figures["evolution"] = attribution.to_coarser_run(mps.infidelity(previous.own))
        settings |= {"exact_potential": is_exact}
        if run.potential_rank:
            settings |= {"potential_rank": run.potential_rank}
        settings |= {"budget": self.budget}
        state = State(problem, mps, {}, settings, tuple(snapshots), potential)
        chain = attribution.state_chain(problem, figures, is_exact, self.budget)
        remedy = _remedy(replace(state, chain=chain), self.budget)
        chain = attribution.state_chain(problem, figures, is_exact, self.budget, remedy)
        return replace(state, chain=chain)

    def refined(self, best: State, potential: Potential) -> State:
        for level in range(1, _LAST_LEVEL + 1):
            error = _shortfall(best)
            if error <= self.budget or attribution.grid_floor(best.problem) > error / 2:
                break
            if error > _OUT_OF_REACH * self.budget and _dropped_weight(best) > self.budget:
                break
            finer = self.attempt(potential, level, best)
            gain = _shortfall(finer) / error
            if gain < 1 or potential.exact_target is None:
                best = finer
            if gain > _POOR_GAIN or _shortfall(finer) * gain > 2 * self.budget:
                break  # another level would not get there
        is_grid_at_fault = _shortfall(best) > max(
            self.budget, _BOND_EXPLAINS * _dropped_weight(best)
        )
        if is_grid_at_fault and potential.problem.may_refine and potential.exact_target is not None:
            doubled = regridded(potential.problem, [2 * points for points in potential.grid.shape])
            on_finer_grid = self.attempt(replace(potential, problem=doubled), 0, None)
            best = min(best, on_finer_grid, key=_shortfall)
        return best


def evolve_to_budget(
    potential: Potential, method: Method, infidelity: float, rng: Rng, snapshots: int = 3
) -> State:
    evolver = _Evolver(method, infidelity, rng, snapshots)
    needs_baseline = potential.exact_target is None and not method.is_fixed
    baseline = evolver.attempt(potential, -1, None) if needs_baseline else None
    best = evolver.attempt(potential, 0, baseline)
    if not method.is_fixed:
        best = evolver.refined(best, potential)
    outcome = {"budget_met": judge(best.chain).budget_met}
    return replace(best, provenance=best.provenance | outcome)


def _shortfall(state: State) -> float:
    return at_worst(state.chain.preparing[0].figure)


def _dropped_weight(state: State) -> float:
    """The weight that truncations dropped, of which a fixed bond has none."""
    figure = state.errors["compression"]
    return figure.value if figure.is_known else 0.0


def _remedy(state: State, budget: float) -> str:
    if attribution.grid_floor(state.problem) > budget / 2:
        return (
            "The grid limits it: give [grid] a longer box or more points. "
            f"A state that is made with {option('method', 'cross')} needs neither."
        )
    steps = f"{option('steps')} above {state.provenance['steps']}"
    bond = f"{option('bond')} above {state.own.max_bond}"
    if not state.errors["compression"].is_known:
        return f"Raise {bond} or {steps}."
    if _BOND_EXPLAINS * _dropped_weight(state) > _shortfall(state):
        return f"Raise {bond}, or use fewer {option('columns')}."
    return f"Raise {steps} and {bond}, or use more points."
