"""Bounds on a train's partial products that hold at every point of the grid."""

from collections.abc import Sequence

import numpy as np

from wfqc.support.arrays import Array

_WINDOW_POINTS = 4096


def prefix_bounds(
    cores: Sequence[Array], enumerable: int
) -> tuple[list[Array], list[Array | None]]:
    """Entry k bounds the size of each component of cores[0][i_0] ... cores[k][i_k].

    Up to `enumerable` prefixes are listed, so those bounds are tight; the second result has their
    magnitudes as (component, prefix). Later bounds come from interval arithmetic over one core and
    over two at once, whichever is narrower.
    """
    listed: Array | None = np.ones((1, 1))
    magnitudes: list[Array | None] = [None] * len(cores)
    boxes = [(np.ones(1), np.ones(1))]
    for site, core in enumerate(cores):
        _, points, right = core.shape
        if listed is not None and (site == 0 or listed.shape[1] * points <= enumerable):
            listed = (core.T.reshape(right * points, -1) @ listed).reshape(right, -1)
            boxes.append((listed.min(axis=1), listed.max(axis=1)))
            magnitudes[site] = np.abs(listed)
            continue
        listed = None
        low, high = _image(boxes[-1], core)
        if cores[site - 1].shape[1] * points <= _WINDOW_POINTS:
            other_low, other_high = _image(boxes[-2], np.tensordot(cores[site - 1], core, 1))
            low, high = np.maximum(low, other_low), np.minimum(high, other_high)
        boxes.append((low, high))
    return [np.maximum(np.abs(low), np.abs(high)) for low, high in boxes[1:]], magnitudes


def _image(box: tuple[Array, Array], core: Array) -> tuple[Array, Array]:
    low, high = box
    flat = core.reshape(len(core), -1)
    centre, radius = (low + high) / 2 @ flat, (high - low) / 2 @ np.abs(flat)
    # NumPy reduces a contiguous last index far faster than a first one.
    below, above = ((centre + s * radius).reshape(-1, core.shape[-1]).T.copy() for s in (-1, 1))
    return below.min(axis=1), above.max(axis=1)
