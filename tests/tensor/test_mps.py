import numpy as np
import pytest
import scipy.linalg
from scipy.stats import chisquare

from tests.helpers import infidelity, random_mps
from wfqc import InputError
from wfqc.support.arrays import all_indices
from wfqc.tensor import born
from wfqc.tensor.krylov import skew_exponential
from wfqc.tensor.linalg import svd
from wfqc.tensor.mps import MPS

SHAPE = (3, 5, 2, 4)


@pytest.fixture(params=[False, True], ids=["real", "complex"])
def state(request, rng):
    return random_mps(rng, SHAPE, 3, request.param)


def dense(state):
    return np.einsum("aib,bjc,ckd,dle->ijkl", *state.cores)


def test_every_form_is_the_same_tensor(state):
    expected = dense(state)
    for form in (state, state.left_canonical(), state.right_canonical(), MPS.from_dense(expected)):
        np.testing.assert_allclose(form.to_dense(), expected, atol=1e-12)
    np.testing.assert_allclose(state.evaluate(all_indices(SHAPE)), expected.ravel(), atol=1e-12)
    assert state.norm() == pytest.approx(np.linalg.norm(expected))
    for core in state.right_canonical().cores[1:]:
        rows = core.reshape(len(core), -1)
        np.testing.assert_allclose(rows @ rows.conj().T, np.eye(len(core)), atol=1e-12)


def test_overlap_and_schmidt_values(state, rng):
    other = random_mps(rng, SHAPE, 2, True)
    assert state.overlap(other) == pytest.approx(np.vdot(dense(state), dense(other)))
    expected = np.linalg.svd(dense(state).reshape(15, 8), compute_uv=False)[:3]
    np.testing.assert_allclose(state.schmidt_values()[1], expected)


def test_truncation_reports_its_infidelity(state):
    cut, error = state.truncated(max_bond=2)
    assert cut.max_bond == 2
    assert error == pytest.approx(infidelity(dense(cut), dense(state)))
    assert error > 1e-3


def test_marginals_moments_and_samples(state, rng):
    masses = np.abs(dense(state)) ** 2 / state.norm() ** 2
    np.testing.assert_allclose(born.marginals(state)[1], masses.sum(axis=(0, 2, 3)))
    np.testing.assert_allclose(born.pair_marginal(state, 1, 3), masses.sum(axis=(0, 2)))
    mean, covariance = born.moments(state, [np.arange(n) for n in SHAPE])
    points = all_indices(SHAPE)
    np.testing.assert_allclose(mean, masses.ravel() @ points)
    np.testing.assert_allclose(covariance, np.cov(points.T, aweights=masses.ravel(), ddof=0))
    drawn = np.ravel_multi_index(born.sample_indices(state, 200_000, rng).T, SHAPE)
    assert chisquare(np.bincount(drawn, minlength=120), 200_000 * masses.ravel()).pvalue > 1e-3


def test_svd_falls_back_when_the_fast_driver_fails(rng, monkeypatch):
    def fail(*args, **kwargs):
        raise np.linalg.LinAlgError

    monkeypatch.setattr(np.linalg, "svd", fail)
    matrix = rng.normal(size=(5, 4))
    left, values, right = svd(matrix)
    np.testing.assert_allclose(left * values @ right, matrix)


@pytest.mark.parametrize("time", [0.01, -1.0, 15.0])
@pytest.mark.parametrize("imaginary", [0, 1j])
def test_krylov_exponential_matches_scipy(rng, time, imaginary):
    matrix = rng.normal(size=(90, 90)) + imaginary * rng.normal(size=(90, 90))
    skew, start = matrix - matrix.conj().T, matrix[0]
    result = skew_exponential(lambda v: skew @ v, start, time, 1e-10)
    np.testing.assert_allclose(result, scipy.linalg.expm(time * skew) @ start, atol=1e-7)


@pytest.mark.parametrize(
    ("cores", "message"),
    [
        ([np.ones((1, 2, 3)), np.ones((2, 2, 1))], "bonds do not match"),
        ([np.ones((1, 2, 2))], "bonds do not match"),
        ([np.full((1, 2, 1), np.nan)], "NaN"),
        ([np.ones((2, 2))], "shaped"),
    ],
)
def test_bad_cores_are_named(cores, message):
    with pytest.raises(InputError, match=message):
        MPS.checked(cores)
