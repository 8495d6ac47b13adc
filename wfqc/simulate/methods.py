"""Each way to evolve, with the settings that an error budget implies."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, Protocol

from wfqc.potentials.potential import Potential
from wfqc.simulate.dense import as_state, dense_flow, dense_product
from wfqc.simulate.direct import DirectSettings, Observer, Run, evolve_direct, steps_for
from wfqc.simulate.formulas import SPLIT, Formula, Product, Schedule
from wfqc.simulate.products import product_of
from wfqc.simulate.split_tuning import predicted_steps
from wfqc.simulate.step_fits import StepFit, budgeted_fits, plain_fits, step_functions
from wfqc.simulate.trotter import Integrator, TrotterSettings, Truncation, evolve_trotter
from wfqc.support.arrays import Rng

_TRAINS_SHARE = 0.02  # of an evolution's budget, for fitted trains

Outcome = tuple[Run, dict[str, Any]]  # the run, and the settings to record


@dataclass(frozen=True)
class Effort:
    """Each `level` above 0 is finer than the last, and -1 is coarser."""

    infidelity: float
    level: int = 0

    @property
    def accuracy(self) -> float:
        return self.infidelity / 4.0**self.level

    def caps(self, potential: Potential, bond: int | None) -> tuple[int, int]:
        """The largest bond of the state and the largest rank of the potential."""
        bond = bond or round(32 * 1.5**self.level)
        # Correlated columns need more rank in V than in the state, which a short train can afford.
        return bond, min(max(bond, 16) * (2 if potential.grid.dimensions <= 6 else 1), 96)

    def for_trotter(
        self,
        potential: Potential,
        product: Product,
        integrator: Integrator,
        bond: int | None,
        cutoff: float | None = None,
    ) -> TrotterSettings:
        if cutoff is None:
            calls = sum(len(step.angles) for step in product.steps)
            cutoff = math.sqrt(self.accuracy / (100 * calls * potential.grid.dimensions))
        bond, rank = self.caps(potential, bond)
        return TrotterSettings(product, integrator, Truncation(bond, cutoff), rank)


class Method(Protocol):
    @property
    def is_fixed(self) -> bool:
        """Whether the user has set its steps or bond, so that it runs once."""

    def run(self, potential: Potential, effort: Effort, rng: Rng, observe: Observer) -> Outcome: ...


@dataclass(frozen=True)
class Direct:
    steps: int | None = None
    bond: int | None = None

    @property
    def is_fixed(self) -> bool:
        return self.steps is not None or self.bond is not None

    def run(self, potential: Potential, effort: Effort, rng: Rng, observe: Observer) -> Outcome:
        steps = self.steps or steps_for(potential, effort.accuracy)
        settings = DirectSettings(steps, *effort.caps(potential, self.bond), effort.accuracy)
        return evolve_direct(potential, settings, rng, observe), {
            "method": "direct",
            "steps": steps,
        }


@dataclass(frozen=True)
class DenseReference:
    is_fixed: bool = False

    def run(self, potential: Potential, effort: Effort, rng: Rng, observe: Observer) -> Outcome:
        steps = steps_for(potential, effort.accuracy / 16)
        state = as_state(dense_flow(potential, steps, observe))
        return Run(state), {"method": "dense", "steps": steps}


@dataclass(frozen=True)
class ProductFormula:
    """On the dense grid if there is no `integrator`."""

    name: str
    integrator: Integrator | None
    formula: Formula
    steps: int | None = None
    balance: float = 1.0
    bond: int | None = None
    cutoff: float | None = None
    ramp: bool = False

    @property
    def is_fixed(self) -> bool:
        return self.steps is not None or self.bond is not None

    def run(self, potential: Potential, effort: Effort, rng: Rng, observe: Observer) -> Outcome:
        steps = self.steps or formula_steps_for(self.formula, potential, effort.accuracy)
        schedule = Schedule(self.formula, steps, self.balance)
        product = product_of(potential, schedule)
        recorded = {"method": self.name, **schedule.to_dict()}
        if product.h is not None:
            recorded["h"] = product.h
        if self.integrator is None:
            psi = dense_product(product, potential.grid, observe)
            return Run(as_state(psi)), recorded
        settings = effort.for_trotter(potential, product, self.integrator, self.bond, self.cutoff)
        settings = replace(settings, ramp=self.ramp)
        fits: Iterable[StepFit]
        if self.formula == SPLIT:  # its angles are too large for TDVP, but for the one-axis terms
            variance = _TRAINS_SHARE * effort.accuracy
            fits = budgeted_fits(step_functions(potential, product, variance, rng), variance)
        else:
            fits = plain_fits(product, effort.accuracy, settings.max_rank, rng)
        run = evolve_trotter(potential, settings, fits, rng, observe)
        return run, recorded | {"cutoff": settings.truncation.cutoff}


def formula_steps_for(formula: Formula, potential: Potential, infidelity: float) -> int:
    """A first guess. For a commutator it is even, and the infidelity falls as steps^-2."""
    if formula == SPLIT:
        return predicted_steps(potential, infidelity)
    at_default_budget = (24 if formula.paper_angles else 8) * math.sqrt(potential.grid.dimensions)
    return 2 * math.ceil(at_default_budget * math.sqrt(1e-3 / infidelity) * 0.75)
