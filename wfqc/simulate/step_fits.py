"""Each step's function as a train: as it comes, or fitted where the mass is to a shared budget.

A call exp(i beta (V + e)) costs the infidelity beta^2 Var(e), to leading order, where the variance
is under the state at that moment. Errors of different calls are modelled as independent, so these
terms add. Whoever uses the fits then simulates them, which shows how far that holds.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from wfqc.potentials.potential import FixedPotential, Potential
from wfqc.simulate.dense import dense_product, exact_calls, is_small
from wfqc.simulate.direct import potential_tolerance
from wfqc.simulate.flow_mass import flow_samples, masses_of_samples
from wfqc.simulate.formulas import Product, Step
from wfqc.support.arrays import Array, Rng
from wfqc.support.pricing import price_within
from wfqc.support.progress import track
from wfqc.tensor.cross import CrossOptions
from wfqc.tensor.mass import Mass
from wfqc.tensor.mps import MPS
from wfqc.tensor.separated import Separated
from wfqc.tensor.weighted_fit import fit_under

_FINE_RANK, _FINE_ATTEMPTS, _UNFITTED_ATTEMPTS = 40, 5, 3
_FINE_SHARE = 0.15  # of the fits' RMS error
_DISCARDED_WEIGHT = 1e-24
_WORST_PHASE = 2.0  # radians; a larger error does no more harm
_OUTLIERS = 2
_ENTRIES_A_BOND = 30  # a first guess: a fit's error is this many prices for each of its bonds


@dataclass(frozen=True, eq=False)
class StepFit:
    """A step's function, and its RMS error where the mass is."""

    function: Separated
    rms_error: float


@dataclass(frozen=True, eq=False)
class StepFunction:
    """What a step's calls should apply, as a `fine` train, and the mass on which they act."""

    step: Step
    mass: Mass
    fine: MPS
    _fits: dict[float, StepFit] = field(default_factory=dict)

    def fit(self, price: float) -> StepFit:
        """`price` is the infidelity that is worth one entry of a core's matrix."""
        if price not in self._fits:
            finer = [known for known in self._fits if known < price]
            start = self._fits[max(finer)].function if finer else None
            function = fit_under(self.mass, self.fine, price / self.step.sensitivity, start)
            self._fits[price] = StepFit(function, self._rms_error(function))
        return self._fits[price]

    def _rms_error(self, function: Separated) -> float:
        """A few draws can outweigh all the others, which would make the price's search erratic."""
        draws = self.mass.draws
        errors = function.evaluate(draws.indices) - self.fine.evaluate(draws.indices)
        worst = _WORST_PHASE / max(abs(beta) for _, beta in self.step.angles)
        errors = np.clip(errors, -worst, worst)
        terms = draws.weights * (errors - draws.mean(errors)) ** 2
        if not is_small(self.step.potential.grid):
            terms = np.minimum(terms, np.sort(terms)[-_OUTLIERS - 1])
        return math.sqrt(terms.sum())

    def infidelity(self, price: float) -> float:
        return self.step.sensitivity * self.fit(price).rms_error ** 2


def plain_fits(product: Product, infidelity: float, max_rank: int, rng: Rng) -> Iterator[StepFit]:
    """The potentials' own trains, each made when it is needed."""
    for step in product.steps:
        tolerance = potential_tolerance(step.potential, step.middle, infidelity)
        found = step.potential.to_tensor_train(step.middle, CrossOptions(tolerance, max_rank), rng)
        yield StepFit(Separated.whole(found.train), found.rms_error)


def own_fits(product: Product, rng: Rng) -> list[StepFit]:
    """For a potential that has cores: those, less any one-axis terms that they hold apart."""
    trains = (fine_train(step, 0.0, rng) for step in product.steps)
    return [StepFit(Separated.taken_apart(train), 0.0) for train in trains]


def has_mass(potential: Potential) -> bool:
    """Bare cores have no velocity, so on a large grid nothing says where their flow's mass is."""
    return is_small(potential.grid) or not isinstance(potential, FixedPotential)


def step_functions(
    potential: Potential, product: Product, infidelity: float, rng: Rng
) -> list[StepFunction]:
    """Ready for fits that together cost about that infidelity."""
    rms_error = _even_rms_error(product, infidelity)
    return [
        StepFunction(step, mass, fine_train(step, rms_error, rng))
        for step, mass in _steps_with_masses(potential, product, rng)
    ]


def _even_rms_error(product: Product, infidelity: float) -> float:
    return math.sqrt(infidelity / sum(step.sensitivity for step in product.steps))


def _steps_with_masses(
    potential: Potential, product: Product, rng: Rng
) -> Iterator[tuple[Step, Mass]]:
    grid, steps = potential.grid, product.steps
    if is_small(grid):
        masses = _dense_masses(potential, product)
    else:
        masses = masses_of_samples(samples_by_step(potential, steps, rng), grid, rng)
    return zip(track(steps, "Making each step's train"), masses, strict=True)


def fine_train(step: Step, rms_error: float, rng: Rng) -> MPS:
    """A train that is much better than the fit to it, which is to have that error."""
    potential = step.potential
    if is_small(potential.grid) and not potential.has_cores:
        return MPS.from_dense(potential.table(step.middle), _DISCARDED_WEIGHT)
    options = CrossOptions(_FINE_SHARE * rms_error, _FINE_RANK, _FINE_ATTEMPTS)
    return potential.to_tensor_train(step.middle, options, rng).train


def unfitted_functions(
    potential: Potential, product: Product, infidelity: float, rng: Rng
) -> tuple[list[StepFunction], list[StepFit]]:
    """The potential's own trains, made to about that infidelity, for a flow too long to fit."""
    options = CrossOptions(_even_rms_error(product, infidelity), _FINE_RANK, _UNFITTED_ATTEMPTS)
    functions, fits = [], []
    for step, mass in _steps_with_masses(potential, product, rng):
        found = step.potential.to_tensor_train(step.middle, options, rng)
        functions.append(StepFunction(step, mass, found.train))
        fits.append(StepFit(Separated.taken_apart(found.train), found.rms_error))
    return functions, fits


def budgeted_fits(functions: Sequence[StepFunction], infidelity: float) -> list[StepFit]:
    """The lowest ranks that are modelled to cost that infidelity in all."""

    def modelled(price: float) -> float:
        return sum(each.infidelity(price) for each in track(functions, "Fitting the trains"))

    price = price_within(modelled, infidelity, first_price(functions, infidelity))
    return [each.fit(price) for each in functions]


def first_price(functions: Sequence[StepFunction], infidelity: float) -> float:
    """A little low, since a fit can be coarsened faster than it can be made."""
    return infidelity / (_ENTRIES_A_BOND * sum(len(each.fine.cores) for each in functions))


def _dense_masses(potential: Potential, product: Product) -> list[Mass]:
    """The mean over each step's calls, in the formula's own run."""
    totals: dict[Step, Array] = {}
    exact = exact_calls()

    def recorded(step: Step, beta: float, psi: Array) -> Array:
        totals[step] = totals.get(step, 0) + np.abs(psi) ** 2
        return exact(step, beta, psi)

    dense_product(product, potential.grid, call=recorded)
    return [Mass.of_table(totals[step]) for step in product.steps]


def samples_by_step(potential: Potential, steps: Sequence[Step], rng: Rng) -> list[Array]:
    """A commutator's calls meet the mass all along its step, so both ends are sampled."""
    spans = [(max(0.0, 2 * step.middle - step.end), step.end) for step in steps]
    spans = [(round(start, 12), round(end, 12)) for start, end in spans]
    times = sorted({time for span in spans for time in span})
    at_time = dict(zip(times, flow_samples(potential, times, rng), strict=True))
    return [np.vstack([at_time[start][::2], at_time[end][1::2]]) for start, end in spans]
