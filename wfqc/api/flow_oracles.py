"""A flow's oracles, held to what its formula leaves of the budget, and their measured error.

Planning models each oracle's error. The gates are then run, and the plan is made again, to a
scaled allowance, until the measured error is within the true one.
"""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from wfqc.accuracy.figures import Basis, Figure
from wfqc.accuracy.verdict import at_worst
from wfqc.circuits.flow import StepOracle, bounded_oracles, for_every_step
from wfqc.circuits.oracle.budgeted import ENTRY_COST, Budgeted, OracleLimits, cheapest, forms_under
from wfqc.emulators.calls import dense_state, step_infidelity
from wfqc.simulate.dense import as_state
from wfqc.simulate.formulas import Product
from wfqc.simulate.step_fits import (
    StepFit,
    StepFunction,
    first_price,
    has_mass,
    samples_by_step,
    step_functions,
    unfitted_functions,
)
from wfqc.simulate.trials import FormulaTrials, Trial
from wfqc.support.arrays import Array, Rng
from wfqc.support.pricing import price_within
from wfqc.support.progress import track
from wfqc.tensor.mass import Draws, born_draws
from wfqc.tensor.mps import MPS

# Shares of the budget.
_SAFE_SHARE = 0.98
_UNSIMULATED_SHARE = 0.35  # where the formula's own error is unknown
_MOST_SUMMED_SHARE = 1 / 3  # coarser oracles err smoothly, and can line up with the formula
_LEAST_SHARE = 0.008  # where the formula alone is over budget, so that the oracles do not blur it
_BOUNDED_ANGLE = 0.08  # of its angle, for bare cores, whose mass is unknown

# A flow that is not simulated is quickly made. Past this many cores in all, none is fitted.
_MOST_FITTED_CORES = 800
_UNFITTED_SHARE = 0.05  # of its allowance, for the trains that it takes as they come
_UNFITTED_AIM = 0.12  # since their registers wrap more often than is planned

_MOST_ROUNDS, _MOST_UNSIMULATED_ROUNDS = 4, 2
_GOOD_USE = 0.6  # of the allowance; a round that uses less is worth another
_AIM = 0.85
_LARGEST_RISE, _LARGEST_FALL = 4.0, 0.1  # of the planned error, from one round to the next
_PRICED_STEPS, _UNSIMULATED_PRICED_STEPS = 16, 6  # the price is searched for on no more steps
_DRAWS, _PLANNING_DRAWS = 20_000, 12_000
_MOST_GATES_RUN = 10_000_000  # for a flow that was not simulated
ROUNDED_UP = 1 + 1e-6  # so that emulating the same gates again cannot give a larger figure
_MEANING = "infidelity from all oracles"


@dataclass(frozen=True, eq=False)
class FlowOracles:
    """The oracles of every step.

    Attributes:
        error: The infidelity that they add to the simulated formula, or to the exact one.
        state: What the gates make, where the grid is small enough to run them at every point.
        total: That state's infidelity to the formula's own yardstick.
    """

    oracles: list[StepOracle]
    error: Figure
    state: MPS | None = None
    total: Figure | None = None

    @property
    def train_error(self) -> float:
        """The worst RMS error of any step's train."""
        return max(oracle.train_error for oracle in self.oracles)


@dataclass(frozen=True, eq=False)
class OracleMaker:
    """`trial` is the formula's simulation, if there was one, and `budget` is for both together."""

    trials: FormulaTrials
    product: Product
    trial: Trial | None
    budget: float
    limits: OracleLimits
    _known_forms: dict[tuple[int, float, OracleLimits], list[Budgeted]] = field(
        default_factory=dict
    )
    _known_draws: dict[int, Draws] = field(default_factory=dict)

    def bounded(self, tolerance: float) -> FlowOracles:
        """With every call within `tolerance` radians of its train, at every point."""
        infidelity, rng = self.trials.infidelity, self.trials.rng
        return self._measured(
            bounded_oracles(self.product, tolerance, self.limits, infidelity, rng)
        )

    def default_tolerance(self) -> float | None:
        """None unless the mass is unknown, so that only a bound can keep the budget."""
        if has_mass(self.trials.potential):
            return None
        calls = sum(len(step.angles) for step in self.product.steps)
        return _BOUNDED_ANGLE * math.sqrt(self.trials.infidelity) / calls

    def budgeted(self) -> FlowOracles:
        """The cheapest that are found to keep within the allowance."""
        price, found = self._searched()
        if self._search_limits == self.limits:
            return found
        return self._measured(self._oracles(price, self.limits))

    def _searched(self) -> tuple[float, FlowOracles]:
        allowed, rounds = self._allowance, {}
        planned = allowed * (_UNFITTED_AIM if self._is_too_long_to_fit else _AIM)
        price = first_price(self._trains[0], planned) / ENTRY_COST
        for _ in range(_MOST_ROUNDS if self.trial else _MOST_UNSIMULATED_ROUNDS):
            price = price_within(self._modelled, planned, price)
            rounds[price] = self._measured(self._oracles(price, self._search_limits))
            used, modelled = self._used(rounds[price]), self._modelled(price)
            is_good_enough = used > _GOOD_USE * allowed or not self.trials.is_dense
            if (used <= allowed and is_good_enough) or not used or not modelled:
                break
            scale = min(_LARGEST_RISE, max(_LARGEST_FALL, _AIM * allowed / used))
            planned, price = scale * modelled, scale * price
        best = min(rounds, key=lambda price: (max(self._used(rounds[price]), allowed), -price))
        return best, rounds[best]

    @property
    def _search_limits(self) -> OracleLimits:
        return self.limits.while_searching(self.trials.potential.grid)

    @functools.cached_property
    def _allowance(self) -> float:
        if self.trial is None:
            return _UNSIMULATED_SHARE * self.budget
        left = _SAFE_SHARE * self.budget - at_worst(self.trial.error)
        if not self.trials.is_dense:
            left = min(left, _MOST_SUMMED_SHARE * self.budget)
        return max(left, _LEAST_SHARE * self.budget)

    def _used(self, found: FlowOracles) -> float:
        """The oracles' error can line up with the formula's, and then costs more than its own."""
        if found.total is None or self.trial is None or self.trial.error.value > self.budget:
            return at_worst(found.error)
        return max(found.error.value, found.total.value - self.trial.error.value)

    @property
    def _is_too_long_to_fit(self) -> bool:
        cores = len(self.product.steps) * self.trials.potential.grid.dimensions
        return self.trial is None and cores > _MOST_FITTED_CORES

    @functools.cached_property
    def _trains(self) -> tuple[list[StepFunction], Sequence[StepFit | None]]:
        """Each step's function, and its fit if that is settled before the oracles are priced."""
        potential, rng, count = self.trials.potential, self.trials.rng, len(self.product.steps)
        if self.trial is not None and (trains := self.trial.trains) is not None:
            functions = trains.functions or step_functions(
                potential, self.product, self._allowance, rng
            )
            pairs = zip(functions, trains.states, strict=True)
            return [_seen_in(state, function, rng) for function, state in pairs], trains.fits
        if self._is_too_long_to_fit:
            share = _UNFITTED_SHARE * self._allowance
            return unfitted_functions(potential, self.product, share, rng)
        return step_functions(potential, self.product, self._allowance, rng), [None] * count

    def _forms(self, number: int, price: float, limits: OracleLimits) -> list[Budgeted]:
        key = (number, price, limits)
        if key not in self._known_forms:
            functions, fits = self._trains
            self._known_forms[key] = forms_under(functions[number], price, limits, fits[number])
        return self._known_forms[key]

    def _cheapest(
        self, numbers: Sequence[int], price: float, limits: OracleLimits
    ) -> list[Budgeted]:
        forms = for_every_step(lambda number: self._forms(number, price, limits), numbers)
        return cheapest(forms, price, len(self.product.steps[0].angles))

    def _modelled(self, price: float) -> float:
        count = len(self.product.steps)
        numbers = _spread(count, _PRICED_STEPS if self.trial else _UNSIMULATED_PRICED_STEPS)
        found = self._cheapest(numbers, price, self._search_limits)
        return count * float(np.mean([each.infidelity for each in found]))

    def _oracles(self, price: float, limits: OracleLimits) -> list[StepOracle]:
        steps = self.product.steps
        found = self._cheapest(range(len(steps)), price, limits)
        return [StepOracle.of(step, each.family) for step, each in zip(steps, found, strict=True)]

    def _measured(self, oracles: list[StepOracle]) -> FlowOracles:
        if self.trial is None or not self.trials.is_dense:
            return FlowOracles(oracles, self._on_draws(oracles))
        psi = dense_state(self.product, oracles, self.trials.potential.grid)
        state = as_state(psi)
        error = Figure(ROUNDED_UP * state.infidelity(self.trial.state), "measured", _MEANING)
        return FlowOracles(oracles, error, state, self.trials.error_of(state, self.trial.schedule))

    def _on_draws(self, oracles: list[StepOracle]) -> Figure:
        """The sum over the steps, whose errors are taken to be independent."""
        if self.trial is None and not has_mass(self.trials.potential):
            angle = sum(oracle.angle for oracle in oracles)
            return Figure(min(1.0, angle**2), "bounded", _MEANING)
        numbers = list(range(len(oracles)))
        if self.trial is None:
            gates = sum(next(iter(oracle.gates.values())).cost.size for oracle in oracles)
            numbers = _spread(len(oracles), math.ceil(len(oracles) * _MOST_GATES_RUN / (gates + 1)))
        found = [
            step_infidelity(oracles[number], *self._yardstick(number))
            for number in track(numbers, "Running the oracles")
        ]
        scale = len(oracles) / len(numbers)
        value = scale * sum(each.value for each in found)
        spread = scale * math.hypot(*(each.standard_error for each in found))
        basis: Basis = "measured" if scale == 1 else "modelled"
        meaning = f"{_MEANING}, summed over their gates' runs on draws of each step's state"
        return Figure(min(1.0, value), basis, meaning, spread or None)

    def _yardstick(self, number: int) -> tuple[Array, Draws]:
        """Draws that had no part in planning a step, and the values that its gates should have."""
        step, rng = self.product.steps[number], self.trials.rng
        if self.trial is not None and self.trial.trains is not None:
            if number not in self._known_draws:
                state = self.trial.trains.states[number]
                self._known_draws[number] = born_draws(state, _DRAWS, rng)
            draws = self._known_draws[number]
            return self.trial.trains.fits[number].function.evaluate(draws.indices), draws
        indices = step.potential.grid.nearest_indices(self._samples[number])
        draws = Draws(indices, np.full(len(indices), 1 / len(indices)))
        return step.potential.on_grid(indices, step.middle), draws

    @functools.cached_property
    def _samples(self) -> list[Array]:
        return samples_by_step(self.trials.potential, self.product.steps, self.trials.rng)


def _seen_in(state: MPS, function: StepFunction, rng: Rng) -> StepFunction:
    """Registers must also span a simulated state's stray mass, which samples of the flow lack."""
    draws = Draws.pooled([function.mass.draws, born_draws(state, _PLANNING_DRAWS, rng)])
    return replace(function, mass=replace(function.mass, draws=draws))


def _spread(count: int, wanted: int) -> list[int]:
    """Up to that many of the numbers below `count`, each in the middle of an equal share."""
    wanted = min(count, wanted)
    return [int((place + 0.5) * count / wanted) for place in range(wanted)]
