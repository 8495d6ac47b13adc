"""The classical probability of an event, under a state and under the target."""

from dataclasses import dataclass

import numpy as np

from wfqc.grid import Grid
from wfqc.models.events.conditions import Condition
from wfqc.models.target import Target
from wfqc.simulate.fidelity import ENUMERABLE
from wfqc.support.arrays import Array, Rng, all_indices
from wfqc.support.figures import Figure
from wfqc.tensor.born import marginals, sample_indices
from wfqc.tensor.mps import MPS

_PILOT, _DRAWS = 20_000, 200_000
_TILTINGS, _ELITE, _FLATTENING = 14, 0.1, 0.2
_SHARES = (0.15, 0.3, 0.55)
_WIDENINGS = (1.0, 1.25, 1.6, 2.2)


@dataclass(frozen=True, eq=False)
class EventMass:
    """The probability, and the event's points with weights in proportion to their mass."""

    probability: Figure
    indices: Array
    weights: Array

    def draw(self, count: int, rng: Rng) -> Array:
        return self.indices[
            rng.choice(len(self.weights), count, p=self.weights / self.weights.sum())
        ]


def _summed(masses: Array, condition: Condition, subject: str) -> EventMass:
    indices = all_indices(masses.shape)
    inside = condition.margin(indices) > 0
    weights = masses.ravel()[inside]
    figure = Figure(weights.sum(), "measured", f"the event's mass in {subject}, summed exactly")
    return EventMass(figure, indices[inside], weights)


def _sampled(indices: Array, weights: Array, condition: Condition, subject: str) -> EventMass:
    inside = condition.margin(indices) > 0
    terms = weights * inside
    meaning = f"the event's mass in {subject}, by importance sampling"
    figure = Figure(terms.mean(), "measured", meaning, float(terms.std() / np.sqrt(len(terms))))
    return EventMass(figure, indices[inside], weights[inside])


def mass_in_target(target: Target, grid: Grid, condition: Condition, rng: Rng) -> Figure:
    subject = "the target on the same grid"
    if grid.size <= ENUMERABLE:
        return _summed(target.amplitudes(grid) ** 2, condition, subject).probability
    in_box = target.grid_sample(grid, _PILOT, rng)[1].mean()

    def estimate(count: int, widen: float) -> Figure:
        indices, weights = target.grid_sample(grid, count, rng, widen)
        return _sampled(indices, weights / in_box, condition, subject).probability

    def relative_error(widen: float) -> float:
        pilot = estimate(_PILOT, widen)
        return (pilot.standard_error or 0.0) / pilot.value if pilot.value else np.inf

    return estimate(_DRAWS, min(_WIDENINGS[::-1], key=relative_error))


def mass_in_state(state: MPS, condition: Condition, rng: Rng) -> EventMass:
    """Large grids draw from the state tilted towards the event, by the cross-entropy method.

    A product of one-axis tilts keeps the state an MPS, so the draws and their weights are exact.
    """
    state, subject = state.normalised(), "the state"
    if np.prod(state.shape, dtype=float) <= ENUMERABLE:
        return _summed(np.abs(state.to_dense()) ** 2, condition, subject)
    tilts, plain = [np.ones(points) for points in state.shape], marginals(state)

    # The state itself bounds the weights, and a flattened copy finds stray mass far from the rest.
    defences = [list(tilts), [(masses + 1e-5) ** -_FLATTENING for masses in plain]]

    def draw(count: int) -> tuple[Array, Array]:
        proposals = [(state.weighted(each), each) for each in (*defences, tilts)]
        shares = list(zip(_SHARES, proposals, strict=True))
        indices = np.vstack(
            [sample_indices(mps, round(share * count), rng) for share, (mps, _) in shares]
        )
        odds = np.zeros(len(indices))
        for share, (mps, each) in shares:
            gains = np.prod([tilt[indices[:, j]] for j, tilt in enumerate(each)], axis=0)
            odds += share * (gains / mps.norm()) ** 2
        return indices, 1 / odds

    for _ in range(_TILTINGS):
        indices, weights = draw(_PILOT)
        margins = condition.margin(indices)
        level = float(np.quantile(margins, 1 - _ELITE))
        elite = margins > 0 if level > 0 else margins >= level
        for axis, points in enumerate(state.shape):
            wanted = (
                np.bincount(indices[elite, axis], weights[elite], points) / weights[elite].sum()
            )
            wanted = 0.9 * np.convolve(wanted, [0.05, 0.9, 0.05])[1:-1] + 0.1 * plain[axis]
            tilts[axis] = tilts[axis] * np.sqrt(
                (wanted + 1e-30) / (marginals(state.weighted(tilts))[axis] + 1e-30)
            )
        if level > 0:
            break
    return _sampled(*draw(_DRAWS), condition, subject)
