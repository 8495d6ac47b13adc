"""Singular value decompositions that do not give up."""

import numpy as np
import scipy.linalg

from wfqc.support.arrays import Array, Rng


def svd(matrix: Array) -> tuple[Array, Array, Array]:
    """Thin SVD. The fast divide-and-conquer driver sometimes fails on graded matrices."""
    try:
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        if np.isfinite(values).all():
            return left, values, right
    except np.linalg.LinAlgError:
        pass
    left, values, right = scipy.linalg.svd(matrix, full_matrices=False, lapack_driver="gesvd")
    return left, values, right


def leading_svd(matrix: Array, rank: int, rng: Rng) -> tuple[Array, Array, Array]:
    """The first `rank` singular triplets, by a random sketch where that is cheaper."""
    width = rank + 6
    if 2 * width < min(matrix.shape):
        basis = np.linalg.qr(matrix @ rng.standard_normal((matrix.shape[1], width)))[0]
        basis = np.linalg.qr(matrix @ np.linalg.qr(matrix.conj().T @ basis)[0])[0]
        left, values, right = svd(basis.conj().T @ matrix)
        left = basis @ left
    else:
        left, values, right = svd(matrix)
    return left[:, :rank], values[:rank], right[:rank]


def rank_for(values: Array, discarded_weight: float, max_rank: int | None = None) -> int:
    """The fewest singular values to keep so that the squares of the rest sum to at most that."""
    tails = np.cumsum(values[::-1] ** 2)[::-1]
    rank = max(1, int(np.count_nonzero(tails > discarded_weight)))
    return rank if max_rank is None else min(rank, max_rank)
