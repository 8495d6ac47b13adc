import numpy as np
import pytest

from tests.helpers import mesh, random_mps
from wfqc.support.pricing import price_within
from wfqc.tensor.mass import Mass, born_draws
from wfqc.tensor.mps import MPS
from wfqc.tensor.separated import Separated
from wfqc.tensor.weighted_fit import fit_under

POINTS = mesh([np.linspace(-3, 3, 12)] * 4)
# Two slanted, uneven lumps.
PROBABILITIES = sum(
    share * np.exp(-((POINTS - centre) ** 2).sum(-1) - (POINTS[..., 0] - POINTS[..., 2]) ** 2)
    for share, centre in ((1.0, [1, -1, 1, 0.5]), (0.2, [-1, 1, -1, 0]))
)
PROBABILITIES /= PROBABILITIES.sum()


def variance(errors):
    return np.sum(PROBABILITIES * (errors - np.sum(PROBABILITIES * errors)) ** 2)


def test_a_weighted_fit_beats_truncation_at_equal_rank():
    table = np.log(1 + np.cosh(POINTS).sum(-1) + np.exp(POINTS[..., 0] * POINTS[..., 3] / 2))
    train = MPS.from_dense(table)
    fit = fit_under(Mass.of_table(PROBABILITIES), train, 1e-7)
    truncated, _ = train.truncated(max_bond=fit.rank)
    assert fit.rank < train.max_bond / 2
    assert variance(fit.to_dense() - table) < min(1e-5, variance(truncated.to_dense() - table) / 20)


def test_one_axis_terms_leave_nothing_for_the_train():
    table = 40 * POINTS[..., 0] ** 2 + np.sin(POINTS[..., 1]) - POINTS[..., 3] ** 3
    fit = fit_under(Mass.of_table(PROBABILITIES), MPS.from_dense(table), 1e-8)
    assert variance(fit.to_dense() - table) < 1e-6
    assert fit.train is None


def test_a_trained_train_gives_up_its_one_axis_terms_exactly(trained_3d):
    train = trained_3d.cores_at(0.4)
    apart = Separated.taken_apart(train)
    assert apart.rank == train.max_bond - 2
    np.testing.assert_allclose(apart.to_dense(), train.to_dense(), atol=1e-10)


def test_any_other_train_stays_whole(rng):
    train = random_mps(rng, (12,) * 4, 4)
    assert Separated.taken_apart(train).train is train


def test_a_higher_price_buys_a_lower_rank(rng):
    mass, train = Mass.of_table(PROBABILITIES), random_mps(rng, (12,) * 4, 4)
    fine = fit_under(mass, train, 1e-10)
    assert variance(fine.to_dense() - train.to_dense()) < 1e-7
    assert fit_under(mass, train, 1.0, fine).rank < 4


def test_weighted_draws_see_a_mass_far_below_one_over_their_number(rng):
    draws = born_draws(MPS.from_dense(np.sqrt(PROBABILITIES)), 20_000, rng)
    true = PROBABILITIES[:, :, :, 0].sum()
    assert true < 2e-5
    assert draws.mean(draws.indices[:, 3] == 0) == pytest.approx(true, rel=0.3)


def test_a_mixture_of_products_as_a_train_and_as_draws(rng):
    shares, factors = np.array([0.7, 0.3]), [rng.dirichlet(np.ones(5), 2) for _ in range(3)]
    mass = Mass.of_products(shares, factors, 50_000, rng)
    table = np.einsum("m,mi,mj,mk->ijk", shares, *factors)
    np.testing.assert_allclose(mass.train.to_dense(), table, atol=1e-10)
    np.testing.assert_allclose(mass.draws.marginal(1, 5), table.sum(axis=(0, 2)), atol=0.01)


@pytest.mark.parametrize("power", [0.7, 1.0, 1.4])
@pytest.mark.parametrize("guess", [1e-6, 1.0, 1e3])
def test_the_price_keeps_the_error_just_within_the_allowance(power, guess):
    assert 0.7 <= price_within(lambda price: price**power, 1.0, guess) ** power <= 1.0
