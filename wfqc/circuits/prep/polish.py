"""Variational sweeps over the whole circuit: Gauss-Newton on the leaks of all its blocks."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy.linalg

from wfqc.circuits.prep.ansatz import Batch
from wfqc.circuits.prep.fitting import Fit
from wfqc.circuits.prep.staircase import Stair, kept_rows, stepped, widened
from wfqc.support.arrays import Array
from wfqc.tensor.mps import MPS

_SEGMENT_ANGLES = 900
_FLOPS = 1.5e11  # for one call, so that a large circuit gets fewer iterations


def overlap(chain: MPS, stairs: Sequence[Stair]) -> complex:
    """<prepared|state>."""
    front = np.ones((1, 1))
    for site, stair in enumerate(stairs):
        front = stepped(widened(front, chain.cores, site, stair.width), kept_rows(stair))
    return complex(front[0, 0])


def _infidelity(chain: MPS, stairs: Sequence[Stair]) -> float:
    return 1 - abs(overlap(chain, stairs)) ** 2


def _normal_equations(
    chain: MPS, stairs: Sequence[Stair], free: dict[int, Fit]
) -> tuple[Array, Array, float]:
    """J'J and J'r for the angles of the `free` blocks, and the operations that took.

    Each angle's derivative of the front is carried along with the front itself.
    """
    count = sum(len(fit.angles) for fit in free.values())
    curvature, gradient, flops = np.zeros((count, count)), np.zeros(count), count**3 / 3
    fronts = np.ones((1, 1, 1))  # the front, and then its derivatives
    for site, stair in enumerate(stairs):
        fronts = widened(fronts, chain.cores, site, stair.width)
        windows, rows = fronts.reshape(len(fronts), 2**stair.width, -1), kept_rows(stair)
        if site in free:
            batch = Batch(stair.width, free[site].pairs[None])
            unitaries, slopes = batch.derivatives(free[site].angles[None], windows[0], slice(None))
            turned = np.concatenate([unitaries[0] @ windows, slopes[:, 0]])
        else:
            turned = np.vstack([rows, scipy.linalg.null_space(rows).T]) @ windows
        leaks = turned[:, len(rows) :].reshape(len(turned), -1)
        known = len(leaks) - 1
        curvature[:known, :known] += leaks[1:] @ leaks[1:].T
        gradient[:known] += leaks[1:] @ leaks[0]
        flops += known**2 * (leaks.shape[1] + 100)
        fronts = turned[:, : len(rows)].reshape(len(turned), fronts.shape[1] // 2, -1)
    return curvature, gradient, flops


def _segments(stairs: Sequence[Stair]) -> list[list[int]]:
    segments, room = list[list[int]](), 0
    for site, stair in enumerate(stairs):
        if isinstance(stair, Fit):
            if len(stair.angles) > room:
                segments.append([])
                room = _SEGMENT_ANGLES
            segments[-1].append(site)
            room -= len(stair.angles)
    return segments


def polished(chain: MPS, stairs: Sequence[Stair], iterations: int) -> list[Stair]:
    """The same gates at better angles. Exactly synthesised blocks stay as they are."""
    stairs, error = list(stairs), _infidelity(chain, stairs)
    segments = _segments(stairs)
    for segment in segments:
        caution, allowance = 1.0, _FLOPS / len(segments)
        for _ in range(iterations):
            if allowance <= 0 or error < 1e-12:
                break
            free = {site: stair for site in segment if isinstance(stair := stairs[site], Fit)}
            curvature, gradient, flops = _normal_equations(chain, stairs, free)
            allowance, before = allowance - flops, error
            while caution < 1e6 and error == before:
                damped = curvature + (caution * error / len(stairs) + 1e-14) * np.eye(len(gradient))
                trial = _moved(stairs, free, -np.linalg.solve(damped, gradient))
                if (found := _infidelity(chain, trial)) < error:
                    stairs, error, caution = trial, found, max(caution / 3, 1e-3)
                else:
                    caution *= 4
            if error > 0.9995 * before:
                break
    return stairs


def _moved(stairs: Sequence[Stair], free: dict[int, Fit], step: Array) -> list[Stair]:
    moved, start = list(stairs), 0
    for site, fit in free.items():
        moved[site] = replace(fit, angles=fit.angles + step[start : start + len(fit.angles)])
        start += len(fit.angles)
    return moved
