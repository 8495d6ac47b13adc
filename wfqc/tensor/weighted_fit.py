"""A function as one-axis terms plus a train of low rank, accurate where a given mass is.

The fit minimises  sum over x of mass(x) error(x)^2 + price * (the work of evaluating the train).
The function and the mass are both trains, so that sum is contracted exactly, with no sampling.

Each sweep of alternating least squares solves for one core and that axis's term together, with all
else fixed (Holtz, Rohwedder and Schneider, SIAM J. Sci. Comput. 34, 2012). It then drops from the
next bond every direction that removes less error than its work costs.

An *environment* sums over the axes on one side. It is indexed (the mass's bond, the fit's bond,
the other train's bond). There the fit's bond has one more component, the constant 1, which carries
the one-axis term of the core being solved for.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import scipy.linalg

from wfqc.support.arrays import Array
from wfqc.tensor.mass import Draws, Mass
from wfqc.tensor.mps import MPS
from wfqc.tensor.pruning import pruning
from wfqc.tensor.separated import Separated, core_with_term, one_axis_terms

_SWEEPS = 4
# Least squares regains part of what a dropped direction loses, except before the first solve.
_REGAINED = 2.0
_FIRST_CAUTION = 0.3
_RIDGE = 0.003  # times the price; it keeps entries small where there is no mass
_EVEN_PRICES, _MOST_EVEN_SHARE = 3.0, 1e-6
_SINGULAR, _TINY = 1e-14, 1e-100
_JOINED_POINTS = 2**12  # two end axes this small share one lookup, so their bond is nearly free
_JOINED_DISCOUNT = 0.1


def fit_under(mass: Mass, function: MPS, price: float, start: Separated | None = None) -> Separated:
    """Fit a real train.

    Args:
        mass: Where errors count.
        function: The values to fit, which need be right only where the mass is.
        price: The mean squared error that is worth one entry of a core's matrix.
        start: A fit of the same function at a lower price, which saves time.

    Returns:
        The fit. Its ranks are at most those of `start`, or two above the function's.
    """
    if len(function.cores) == 1:
        return Separated((function.to_dense(),), None)
    if start is not None and start.train is None:
        return start
    is_fresh = start is None
    if start is None:
        terms = one_axis_terms(function.evaluate(mass.draws.indices), mass.draws, function.shape)
        rest = (core_with_term(function.cores, site, -term) for site, term in enumerate(terms))
        start = Separated(terms, MPS(tuple(rest)))
    assert start.train is not None
    sweeper = _Sweeper(
        _with_even_share(mass.train, function, price), function, start.terms, start.train, price
    )
    sweeper.sweep(0.0, solves=False)
    if is_fresh:  # solving at the function's own rank would be slow
        sweeper.sweep(_FIRST_CAUTION, solves=False)
    for number in range(_SWEEPS):
        sweeper.sweep(_REGAINED if number < _SWEEPS - 1 else 0.0)
    return _without_idle_train(sweeper.result(), mass.draws, price)


def _without_idle_train(fit: Separated, draws: Draws, price: float) -> Separated:
    """Sweeps keep a rank of 1 or more, even if one-axis terms could do all that the train does."""
    assert fit.train is not None
    values = fit.train.evaluate(draws.indices)
    extra = Separated(one_axis_terms(values, draws, fit.train.shape), None)
    entries = sum(len(core) * core.shape[2] for core in fit.train.cores)
    if draws.variance(values - extra.evaluate(draws.indices)) > price * entries:
        return fit
    return Separated(tuple(map(np.add, fit.terms, extra.terms)), None)


def _with_even_share(mass: MPS, function: MPS, price: float) -> MPS:
    """A trace of mass everywhere, without which a fit can reach millions in the box's corners.

    It is so faint that an error as large as the function itself costs only a few prices.
    """
    evenly = [np.full(points, 1 / points) for points in mass.shape]
    mean_square = function.weighted([np.sqrt(each) for each in evenly]).norm() ** 2
    share = min(_MOST_EVEN_SHARE, _EVEN_PRICES * price / (mean_square + _TINY))
    cores = []
    for core, even in zip(mass.cores, evenly, strict=True):
        padded = np.pad(core, [(0, 1), (0, 0), (0, 1)])
        padded[-1, :, -1] = even
        cores.append(padded)
    cores[0] = cores[0][:1] + share * cores[0][1:]
    cores[-1] = cores[-1].sum(axis=2, keepdims=True)
    return MPS(tuple(cores))


def _with_constant(core: Array) -> Array:
    padded = np.pad(core, [(0, 1), (0, 0), (0, 1)])
    padded[-1, :, -1] = 1
    return padded


def _through_mass(environment: Array, mass_core: Array) -> Array:
    """As (point, the mass's next bond, the fit's bond, the other bond)."""
    return np.asarray(np.tensordot(mass_core, environment, (0, 0)))


def _extended(weighted: Array, own: Array, other: Array) -> Array:
    """The next environment, from `_through_mass` and the two trains' cores."""
    points, channels, own_bond, other_bond = weighted.shape
    half = weighted.reshape(points, -1, other_bond) @ other.transpose(1, 0, 2)
    half = half.reshape(points, channels, own_bond, -1)
    return np.asarray(np.tensordot(half, own, ((0, 2), (1, 0))).transpose(0, 2, 1))


class _Environments(NamedTuple):
    """Of the fit with itself, and of the fit with what it should equal."""

    gram: Array
    overlap: Array


_END = _Environments(np.ones((1, 2, 2)), np.ones((1, 2, 1)))


def _from_the_other_side(passed: _Environments) -> _Environments:
    """The constant on one side of a bond meets the sum of terms on the other, so those two swap."""
    if passed is _END:
        return passed
    order = [*range(passed.overlap.shape[2] - 2), -1, -2]
    return _Environments(passed.gram, passed.overlap[:, :, order])


class _Sweeper:
    """Sweeps always run left to right, and then mirror everything."""

    def __init__(
        self, mass: MPS, function: MPS, terms: Sequence[Array], train: MPS, price: float
    ) -> None:
        self._mass, self._function, self._price = mass, function, price
        self._terms, self._cores = list(terms), list(train.cores)
        self._is_mirrored = False
        self._beyond: list[_Environments] = []  # entry k sums over all to the right of site k

    def result(self) -> Separated:
        if self._is_mirrored:
            self._mirror()
        return Separated(tuple(self._terms), MPS(tuple(self._cores)))

    def sweep(self, threshold: float, solves: bool = True) -> None:
        """`threshold` multiplies the price when directions are dropped.

        The first sweep knows nothing of what lies ahead, so it can only sum up what it passes.
        """
        last, passed = len(self._cores) - 1, [_END]
        for site in range(last + 1):
            mass = self._mass.cores[site]
            weighted = _Environments(*(_through_mass(env, mass) for env in passed[-1]))
            if solves:
                self._solve(site, weighted, self._beyond[site])
            if site == last:
                break
            own = _with_constant(self._cores[site])
            gram = _extended(weighted.gram, own, own)
            if self._beyond:
                into = self._prune(site, gram, self._beyond[site].gram, threshold)
                change = scipy.linalg.block_diag(into, 1.0)
                own, gram = own @ change, change.T @ gram @ change
            passed.append(_Environments(gram, _extended(weighted.overlap, own, self._wanted(site))))
        self._mirror()
        self._beyond = [_from_the_other_side(env) for env in reversed(passed)]

    def _mirror(self) -> None:
        self._mass, self._function = self._mass.reversed(), self._function.reversed()
        self._cores = list(MPS(tuple(self._cores)).reversed().cores)
        self._terms.reverse()
        self._is_mirrored = not self._is_mirrored

    def _wanted(self, site: int) -> Array:
        return core_with_term(self._function.cores, site, -self._terms[site])

    def _solve(self, site: int, weighted: _Environments, beyond: _Environments) -> None:
        """The normal equations fall apart into one system for each point of the axis."""
        left, points, right = self._cores[site].shape
        unknowns = left * right + 1
        gram, far = weighted.gram, beyond.gram
        normal = np.empty((points, unknowns, unknowns))
        products = np.tensordot(gram[:, :, :-1, :-1], far[:, :-1, :-1], (1, 0))
        normal[:, :-1, :-1] = products.transpose(0, 1, 3, 2, 4).reshape(points, unknowns - 1, -1)
        mixed = np.tensordot(gram[:, :, :-1, -1], far[:, :-1, -1], (1, 0)).reshape(points, -1)
        normal[:, -1, :-1] = normal[:, :-1, -1] = mixed
        normal[:, -1, -1] = gram[:, :, -1, -1] @ far[:, -1, -1]
        ridges = np.r_[np.full(unknowns - 1, _RIDGE * self._price), 0.0]
        normal += np.diag(ridges + _SINGULAR)

        _, channels, _, other_bond = weighted.overlap.shape
        half = weighted.overlap.reshape(points, -1, other_bond) @ self._wanted(site).transpose(
            1, 0, 2
        )
        half = half.reshape(points, channels, left + 1, -1)
        pulls = np.tensordot(half, beyond.overlap, ((1, 3), (0, 2)))
        sides = np.column_stack([pulls[:, :-1, :-1].reshape(points, -1), pulls[:, -1, -1]])

        solution = np.linalg.solve(normal, sides[:, :, None])[:, :, 0]
        self._cores[site] = solution[:, :-1].reshape(points, left, right).transpose(1, 0, 2)
        self._terms[site] = self._terms[site] + solution[:, -1]

    def _work_of_component(self, site: int) -> float:
        """The entries that one more component on this bond adds to its two cores."""
        before, after = self._cores[site : site + 2]
        is_outermost = site in (0, len(self._cores) - 2) and len(self._cores) > 3
        is_joined = is_outermost and before.shape[1] * after.shape[1] <= _JOINED_POINTS
        return float((len(before) + after.shape[2]) * (_JOINED_DISCOUNT if is_joined else 1))

    def _prune(self, site: int, near: Array, far: Array, threshold: float) -> Array:
        """Drop weak directions, and whiten the near side. Returns that change of its basis."""
        allowed = threshold * self._price * self._work_of_component(site)
        into, out_of = pruning(near[:, :-1, :-1], far[:, :-1, :-1], far[:, -1, -1], allowed)
        self._cores[site] = self._cores[site] @ into
        self._cores[site + 1] = np.tensordot(out_of, self._cores[site + 1], 1)
        return np.asarray(into)
