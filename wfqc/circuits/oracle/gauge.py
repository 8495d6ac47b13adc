"""The choice of basis on each bond, which decides how many bits each component needs."""

import math

import numpy as np

from wfqc.support.arrays import Array
from wfqc.tensor.mps import MPS

_KEPT = 1000
_REWEIGHTINGS = 20


def svd_gauge(train: MPS) -> MPS:
    """Components in the order of their mean-square weight."""
    roots = [np.full(points, math.sqrt(points)) for points in train.shape]
    return train.weighted([1 / root for root in roots]).truncated(0.0)[0].weighted(roots)


def worst_case_gauge(train: MPS) -> MPS:
    """From the SVD gauge, the one that balances the ellipsoids around both sides' partial products.

    Word sizes follow the largest values, not typical ones. A few outlying points can make every
    SVD component large, and this gauge gathers them into fewer.
    """
    cores = list(train.cores)
    lefts, rights = _extremes(train), _extremes(train.reversed())[::-1]
    for bond, (left, right) in enumerate(zip(lefts, rights, strict=True)):
        # The right parts have unit covariance. Including that keeps the change well conditioned.
        right_shape = _ellipsoid(np.vstack([right, np.eye(right.shape[1])]))
        change = np.linalg.svd(_ellipsoid(left) @ right_shape.T).Vh @ right_shape
        cores[bond] = cores[bond] @ change.T
        cores[bond + 1] = np.tensordot(np.linalg.inv(change.T), cores[bond + 1], 1)
    return MPS(tuple(cores))


def _extremes(train: MPS) -> list[Array]:
    """At each bond, the partial products that stand out most, and a spread of the others."""
    found, points = [], np.ones((1, 1))
    for core in train.cores[:-1]:
        points = (points[:: 1 + core.shape[1] // 128] @ core.reshape(len(core), -1)).reshape(
            -1, core.shape[2]
        )
        if len(points) > 2 * _KEPT:
            leverage = (np.linalg.qr(points).Q ** 2).sum(axis=1)
            points = np.vstack(
                [points[np.argsort(-leverage)[:_KEPT]], points[:: len(points) // _KEPT]]
            )
        found.append(points)
    return found


def _ellipsoid(points: Array) -> Array:
    """S such that the points lie within about {u S : |u| <= 1}, by Titterington's iteration."""
    basis, scale = np.linalg.qr(points)
    weights = np.full(len(points), 1 / len(points))
    for _ in range(_REWEIGHTINGS):
        shape = np.linalg.cholesky(basis.T @ (weights[:, None] * basis)).T
        weights *= ((basis @ np.linalg.inv(shape)) ** 2).sum(axis=1)
        weights /= weights.sum()
    return np.asarray(shape @ scale)
