import math

import numpy as np
import pytest
from scipy.stats import beta

from wfqc.algorithms.amplifiers import Amplifier, Modelled
from wfqc.algorithms.estimation import compare_amplitude, estimate_amplitude, expected_effort
from wfqc.algorithms.posterior import Posterior


class Counting(Amplifier):
    """Draws shots from the law, or with `noise` from a coin, and counts the queries itself."""

    how = "drawn"

    def __init__(self, value, seed, noise=0.0):
        self.angle, self.rng = math.asin(math.sqrt(value)), np.random.default_rng(seed)
        self.noise, self.queries = noise, 0

    def hits(self, rounds, shots):
        depth = 2 * rounds + 1
        self.queries += shots * depth
        signal = math.exp(-self.noise * depth)
        return int(self.rng.binomial(shots, 0.5 - signal * math.cos(2 * depth * self.angle) / 2))


def test_with_no_rounds_the_posterior_is_the_beta_law():
    posterior = Posterior(0.01)
    posterior.observe(1, 3, 10)
    posterior.observe(1, 4, 20)
    law = beta(8, 24)
    for level in (0.1, 0.25, 0.4):
        assert posterior.mass_below(level) == pytest.approx(law.cdf(level), abs=1e-3)
    low, high, mass = posterior.best_window(0.2)
    assert mass == pytest.approx(law.cdf(high) - law.cdf(low), abs=1e-3)
    assert law.pdf(low) == pytest.approx(law.pdf(high), rel=0.1)
    assert posterior.likeliest == pytest.approx(7 / 30, abs=0.005)


@pytest.mark.parametrize("value", [0.0, 1e-7, 0.0205, 0.25, 0.5, 0.51, 0.999, 1.0])
def test_intervals_cover_even_at_awkward_values(value):
    runs = [estimate_amplitude(Counting(value, seed), 0.01, 0.95) for seed in range(100)]
    assert np.mean([run.low <= value <= run.high for run in runs]) >= 0.93
    assert max(run.high - run.low for run in runs) <= 0.02 + 1e-15
    assert all(0 <= run.low <= run.value <= run.high <= 1 for run in runs)


@pytest.mark.parametrize("precision", [2.0, 0.1, 1e-6, 1e-14])
@pytest.mark.parametrize("value", [0.0, 0.3, 1.0])
def test_any_precision_is_reached_and_its_queries_are_counted(value, precision):
    shots = Counting(value, 0)
    found = estimate_amplitude(shots, precision, 0.999)
    assert found.low <= value <= found.high <= found.low + 2.02 * precision
    assert found.queries == shots.queries


def test_queries_are_far_below_the_first_releases():
    """That took about 27 / precision near a half."""
    runs = [estimate_amplitude(Counting(0.48, seed), 1e-3, 0.95) for seed in range(40)]
    assert np.mean([run.queries for run in runs]) < 9 / 1e-3


def test_shots_that_fit_no_angle_still_end():
    found = estimate_amplitude(Counting(0.1, 0, noise=0.1), 1e-4, 0.95)
    assert found.high - found.low <= 2e-4 + 1e-15


def test_expected_queries_follow_the_estimator_and_scale_beyond_it():
    runs = [estimate_amplitude(Counting(0.07, seed), 1e-3, 0.95) for seed in range(40)]
    expected, _ = expected_effort(0.07, 1e-3, 0.95)
    assert expected == pytest.approx(np.mean([run.queries for run in runs]), rel=0.15)
    assert expected_effort(0.07, 1e-20, 0.95)[0] == pytest.approx(expected * 1e17, rel=0.15)


@pytest.mark.parametrize("distance", [-0.05, 0.002])
def test_a_comparison_costs_by_its_distance_and_not_by_the_precision(distance):
    runs = [compare_amplitude(Counting(0.9 + distance, s), 0.9, 1e-6, 0.95) for s in range(40)]
    assert np.mean([run.is_settled and run.is_above == (distance > 0) for run in runs]) >= 0.95
    assert np.mean([run.queries for run in runs]) < 10 / abs(distance)


@pytest.mark.parametrize("value", [0.0, 3e-7, 3e-6])
@pytest.mark.parametrize("is_mirrored", [False, True])
def test_the_prior_does_not_settle_a_comparison_with_a_thin_tail(value, is_mirrored):
    value, level = (1 - value, 1 - 1e-6) if is_mirrored else (value, 1e-6)
    runs = [compare_amplitude(Counting(value, seed), level, 1e-8, 0.95) for seed in range(20)]
    assert np.mean([run.is_settled and run.is_above == (value > level) for run in runs]) >= 0.95


def test_a_comparison_within_the_amplifiers_margin_is_not_settled(rng):
    assert not compare_amplitude(Modelled(0.505, rng, shift=0.01), 0.5, 1e-3, 0.95).is_settled
