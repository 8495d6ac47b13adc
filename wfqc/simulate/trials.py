"""Simulating a schedule.

A small grid is simulated whole, with the potential's own values. A larger one gets the potential's
own cores, or else trains that were fitted to a share of the budget. Its error includes theirs, and
the circuit then computes those same trains. They are applied on the whole grid while that fits, and
beyond that by TDVP.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from wfqc.accuracy.figures import Figure
from wfqc.accuracy.verdict import judge
from wfqc.potentials.potential import Potential
from wfqc.simulate import dense
from wfqc.simulate.budgeted import evolve_to_budget
from wfqc.simulate.direct import Run
from wfqc.simulate.fidelity import infidelity_to_density, infidelity_to_target
from wfqc.simulate.formulas import SPLIT, Product, Schedule, Step
from wfqc.simulate.methods import Direct, Effort
from wfqc.simulate.products import product_of
from wfqc.simulate.state import State
from wfqc.simulate.step_fits import (
    StepFit,
    StepFunction,
    budgeted_fits,
    own_fits,
    step_functions,
)
from wfqc.simulate.trotter import evolve_trotter, expanding
from wfqc.support.arrays import Array, Rng
from wfqc.support.progress import quietly
from wfqc.tensor.mps import MPS

_SAMPLES = 80_000  # for an infidelity on a large grid, whose uncertainty counts against the budget
WHOLE_POINTS = 2**20
_BONDS = (32, 48, 72)
# A run gets the next bond if it is near its budget, and dropped weight may be much of its error.
_NEAR_THE_BUDGET, _TELLING_DROP = 0.75, 0.15


@dataclass(frozen=True, eq=False)
class Trains:
    """What a trial applied at each step, the state after it, and whether the bond was too small."""

    functions: list[StepFunction] | None
    fits: list[StepFit]
    states: list[MPS]
    is_bond_limited: bool = False


@dataclass(frozen=True, eq=False)
class Trial:
    """A simulated schedule. `error` is the part of its infidelity that a dearer one would cure."""

    schedule: Schedule
    product: Product
    state: MPS
    error: Figure
    trains: Trains | None = None

    @property
    def is_bond_limited(self) -> bool:
        """Whether `error` may be the simulation's own."""
        return self.trains is not None and self.trains.is_bond_limited

    @property
    def train_error(self) -> float:
        """The modelled part of `error` that more steps would not cure."""
        if self.trains is None or self.trains.functions is None:
            return 0.0
        pairs = zip(self.product.steps, self.trains.fits, strict=True)
        return sum(step.sensitivity * fit.rms_error**2 for step, fit in pairs)


@dataclass(eq=False)
class FormulaTrials:
    """Simulates schedules for one potential and one budget."""

    potential: Potential
    infidelity: float
    rng: Rng
    _least_bond: int = 0  # that an earlier trial needed

    @property
    def is_dense(self) -> bool:
        return dense.is_small(self.potential.grid)

    @functools.cached_property
    def ideal(self) -> State:
        """The flow on this grid with no product formula."""
        fixed = replace(self.potential, problem=replace(self.potential.problem, may_refine=False))
        with quietly():
            return evolve_to_budget(fixed, Direct(), self.infidelity / 2, self.rng, 0)

    def aims_at_target(self, schedule: Schedule) -> bool:
        """Whether the target is a fair yardstick, in that enough steps would get there.

        A commutator converges to the flow on the grid, which a coarse grid keeps from the target.
        """
        if self.potential.exact_target is None:
            return False
        return schedule.formula == SPLIT or judge(self.ideal.chain).budget_met

    def error_of(self, state: MPS, schedule: Schedule) -> Figure:
        target, grid = self.potential.exact_target, self.potential.grid
        if target is None or not self.aims_at_target(schedule):
            meaning = "infidelity of the product formula to the exact flow on this grid"
            return Figure(state.infidelity(self.ideal.own), "measured", meaning)
        if self.is_dense:
            return infidelity_to_target(state, target, grid, self.rng)
        return infidelity_to_density(state, target, grid, self.rng, _SAMPLES)

    def trial(self, schedule: Schedule, train_error: float, bond: int | None = None) -> Trial:
        """Trains that have to be fitted may cost `train_error`. `bond` caps TDVP's."""
        potential, product = self.potential, product_of(self.potential, schedule)
        if self.is_dense:
            state = dense.as_state(dense.dense_product(product, potential.grid))
            return Trial(schedule, product, state, self.error_of(state, schedule))

        functions, fits = self._fits(product, train_error)
        if potential.grid.size <= WHOLE_POINTS:
            state, states = self._on_whole_grid(product, fits)
            trains = Trains(functions, fits, states)
            return Trial(schedule, product, state, self.error_of(state, schedule), trains)

        for cap in [bond] if bond else [each for each in _BONDS if each >= self._least_bond]:
            run, states = self._by_tdvp(product, fits, cap)
            error = self.error_of(run.state, schedule)
            self._least_bond = self._least_bond if bond else cap
            is_limited = self._is_limited(run, error)
            if not is_limited:
                break
        return Trial(
            schedule, product, run.state, error, Trains(functions, fits, states, is_limited)
        )

    def _fits(
        self, product: Product, train_error: float
    ) -> tuple[list[StepFunction] | None, list[StepFit]]:
        # A trained flow scatters a little mass far and wide, where a fit would err erratically.
        if self.potential.has_cores:
            return None, own_fits(product, self.rng)
        functions = step_functions(self.potential, product, train_error, self.rng)
        return functions, budgeted_fits(functions, train_error)

    def _is_limited(self, run: Run, error: Figure) -> bool:
        if self.potential.exact_target is None:  # its own flow is known to no larger a bond
            return False
        is_telling = (run.discarded_weight or 0.0) > _TELLING_DROP * error.value
        return run.is_capped and is_telling and error.value > _NEAR_THE_BUDGET * self.infidelity

    def _on_whole_grid(self, product: Product, fits: list[StepFit]) -> tuple[MPS, list[MPS]]:
        of_step, states = dict(zip(product.steps, fits, strict=True)), []

        def call(step: Step, beta: float, _: Array) -> Array:
            return np.asarray(np.exp(1j * beta * of_step[step].function.to_dense()))

        def keep(_: float, psi: MPS | Array) -> None:
            states.append(MPS.from_dense(np.asarray(psi), 1e-10))

        psi = dense.dense_product(product, self.potential.grid, keep, call)
        return dense.as_state(psi), states

    def _by_tdvp(self, product: Product, fits: list[StepFit], bond: int) -> tuple[Run, list[MPS]]:
        settings = Effort(self.infidelity).for_trotter(self.potential, product, expanding, bond)
        states = []

        def keep(_: float, state: MPS | Array) -> None:
            assert isinstance(state, MPS)
            states.append(state)

        return evolve_trotter(self.potential, settings, fits, self.rng, keep), states
