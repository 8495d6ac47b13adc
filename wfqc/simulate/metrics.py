"""Distances between sets of samples, each shaped (sample, axis)."""

import numpy as np
from scipy.spatial.distance import pdist, squareform
from scipy.stats import wasserstein_distance

from wfqc.support.arrays import Array, Rng

_MMD_SAMPLES = 2000


def sliced_wasserstein(first: Array, second: Array, projections: int, rng: Rng) -> float:
    """The mean Wasserstein-1 distance along random directions."""
    directions = rng.standard_normal((projections, first.shape[1]))
    directions /= np.linalg.norm(directions, axis=1, keepdims=True)
    ours, theirs = directions @ first.T, directions @ second.T
    if ours.shape == theirs.shape:
        return float(np.abs(np.sort(ours) - np.sort(theirs)).mean())
    return float(np.mean([wasserstein_distance(a, b) for a, b in zip(ours, theirs, strict=True)]))


def maximum_mean_discrepancy(first: Array, second: Array) -> float:
    """The root of the unbiased estimate, for exp(-r^2 / m) with m the pooled median of r^2.

    Its cost is quadratic, so only the first 2,000 of each set are used.
    """
    first, second = first[:_MMD_SAMPLES], second[:_MMD_SAMPLES]
    squares = pdist(np.vstack([first, second]), "sqeuclidean")
    kernel = squareform(np.exp(-squares / (np.median(squares) or 1.0)))  # zero on the diagonal
    n, m = len(first), len(second)
    within = kernel[:n, :n].sum() / (n * (n - 1)) + kernel[n:, n:].sum() / (m * (m - 1))
    return float(np.sqrt(max(0.0, within - 2 * kernel[:n, n:].mean())))
