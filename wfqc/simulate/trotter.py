"""Evolution of an MPS under a product formula. The integrators differ in exp(i beta V) alone."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Protocol

from wfqc.potentials.potential import Potential
from wfqc.simulate.direct import Observer, Run, require_room
from wfqc.simulate.formulas import Product
from wfqc.simulate.generators import Phase
from wfqc.simulate.kinetic import kinetic_step, one_axis_step, source_state
from wfqc.simulate.step_fits import StepFit
from wfqc.simulate.tdvp import (
    Chain,
    Expansion,
    OneSiteSweep,
    TwoSiteSweep,
    expanding_step,
    symmetric_step,
)
from wfqc.support import limits
from wfqc.support.arrays import Rng
from wfqc.support.options import option
from wfqc.support.progress import track
from wfqc.tensor.mps import MPS

_RAMP_START, _RAMP_SHARE = 3, 0.7


@dataclass(frozen=True)
class Truncation:
    """Singular values below `cutoff` go, and so do those past `max_bond`."""

    max_bond: int
    cutoff: float

    @property
    def krylov_tolerance(self) -> float:
        return min(1e-4, max(self.cutoff / 10, 1e-12))


class Integrator(Protocol):
    def __call__(
        self, state: MPS, phase: Phase, beta: float, cut: Truncation, rng: Rng
    ) -> tuple[MPS, float | None]:
        """exp(i beta V) on the state, and the weight that was dropped if that is known."""


def one_site(
    state: MPS, phase: Phase, beta: float, cut: Truncation, rng: Rng
) -> tuple[MPS, float | None]:
    """1TDVP at a fixed bond. A product state could never leave bond 1, so it is padded first."""
    if state.max_bond < cut.max_bond:
        padding = Expansion(cut.max_bond, -1.0, cut.max_bond)
        state = expanding_step(state, phase, beta, padding, cut.krylov_tolerance, rng)
    else:
        state = symmetric_step(Chain.of(state, phase), OneSiteSweep(cut.krylov_tolerance), beta)
    return state, 0.0 if state.has_full_bonds else None


def expanding(
    state: MPS, phase: Phase, beta: float, cut: Truncation, rng: Rng
) -> tuple[MPS, float]:
    """1TDVP with subspace expansion."""
    directions = max(6, state.max_bond // 2)
    growth = Expansion(directions, cut.cutoff / (10 * abs(beta)), cut.max_bond + directions)
    state = expanding_step(state, phase, beta, growth, cut.krylov_tolerance, rng)
    return state.truncated(cut.cutoff**2, cut.max_bond)


def two_site(state: MPS, phase: Phase, beta: float, cut: Truncation, rng: Rng) -> tuple[MPS, float]:
    """2TDVP."""
    if len(state.cores) == 1:
        return expanding(state, phase, beta, cut, rng)
    needed = 16 * 70 * (max(state.shape) * min(cut.max_bond, 2 * state.max_bond)) ** 2
    limits.require_memory(
        "2TDVP", needed, f"Lower {option('bond')}, or use {option('method', 'tdvp1-se')}."
    )
    sweep = TwoSiteSweep(cut.krylov_tolerance, cut.cutoff, cut.max_bond, rng)
    return symmetric_step(Chain.of(state, phase), sweep, beta), sweep.discarded


@dataclass(frozen=True)
class TrotterSettings:
    """With `ramp` the bond cap rises evenly over the first 70% of the steps."""

    product: Product
    integrator: Integrator
    truncation: Truncation
    max_rank: int
    ramp: bool = False

    def truncation_at(self, step: int) -> Truncation:
        cap = self.truncation.max_bond
        if self.ramp:
            share = (step + 1) / (_RAMP_SHARE * len(self.product.steps))
            cap = min(cap, max(_RAMP_START, math.ceil(share * cap)))
        return Truncation(cap, self.truncation.cutoff)


def evolve_trotter(
    potential: Potential,
    settings: TrotterSettings,
    fits: Iterable[StepFit],
    rng: Rng,
    observe: Observer | None = None,
) -> Run:
    """`fits` gives each step's function. Its one-axis terms are applied exactly."""
    require_room(potential, settings.truncation.max_bond, settings.max_rank)
    grid, product = potential.grid, settings.product
    state = one_axis_step(source_state(grid), product.opening)
    discarded: float | None = 0.0
    worst_error, rank, is_capped = 0.0, 0, False
    steps = track(product.steps, f"Evolving in {len(product.steps)} Trotter steps")
    for number, (step, fit) in enumerate(zip(steps, fits, strict=True)):
        function, cut = fit.function, settings.truncation_at(number)
        for alpha, beta in step.angles:
            state = kinetic_step(state, grid, alpha)
            state = one_axis_step(state, [beta * term for term in function.terms])
            if function.train is not None:
                state, dropped = settings.integrator(state, Phase(function.train), beta, cut, rng)
                discarded = None if discarded is None or dropped is None else discarded + dropped
            state = state.normalised()
            is_capped |= state.max_bond >= cut.max_bond
        worst_error, rank = max(worst_error, fit.rms_error), max(rank, function.rank)
        if observe:
            observe(step.end, state)
    if product.closing_alpha:
        state = kinetic_step(state, grid, product.closing_alpha)
    return Run(one_axis_step(state, product.closing), discarded, worst_error, rank, is_capped)
