"""The flow circuit at a total infidelity of 1e-3, beside the first release."""

from unittest import mock

import numpy as np
from common import OUT, orthogonal, peak_gigabytes, released, row, run_parts, timed, trained
from evolution import random_mixture

import wfqc
from wfqc.simulate import dense

_BEFORE = """
from numpy import array
flow = wfqc.compile_flow({source!r})
print(flow.details["oracle_calls"], "calls,", flow.describe_counts(), flow.errors["total"])
"""


def _size(flow):
    calls = f"{flow.details['oracle_calls']} calls of {flow.details['formula']}"
    return f"{calls}, {flow.describe_counts()}"


def _small_problems():
    problems = {f"orthogonal, d = {d}": orthogonal(d) for d in (2, 3)}
    return problems | {f"general mixture {seed}": random_mixture(seed) for seed in range(4)}


def calls():
    """target, size, the emulated gates' infidelity to the target, seconds"""
    for name, problem in _small_problems().items():
        flow, seconds = timed(wfqc.compile_flow, problem, frame="plain")
        row(name, _size(flow), wfqc.emulate(flow).errors["target"], f"{seconds:.0f}")


def calls_before():
    """the same under the first release, with its stated infidelity"""
    for name, problem in _small_problems().items():
        row(name, *released(_BEFORE.format(source=problem), 600))


def paper():
    """the calls of the paper's formula and angles at d = 3, and its infidelity"""
    for steps in range(30, 60):
        state = wfqc.evolve(
            orthogonal(3), method="dense", formula="eight", steps=steps, snapshots=0
        )
        if state.infidelity <= 1e-3:
            break
    row(4 * steps, state.errors["infidelity"])


def honesty():
    """arithmetic oracles: target, size, stated infidelity, that of the whole circuit's gates"""
    problems = {"general mixture 1": random_mixture(1)}
    problems |= {f"orthogonal, d = {d}": orthogonal(d) for d in (3, 4)}
    for name, problem in problems.items():
        flow = wfqc.compile_flow(problem, synthesis="arithmetic", frame="plain")
        emulation = wfqc.emulate(flow)
        row(name, _size(flow), flow.errors["total"], emulation.errors["target"], emulation.status)


def summing():
    """small grids taken for large ones: target, the sum that is stated, the emulated gates"""
    problems = {"orthogonal": orthogonal(2)}
    problems |= {f"general mixture {seed}": _plane_mixture(seed) for seed in range(12)}
    for name, problem in problems.items():
        with mock.patch.object(dense, "DENSE_POINTS", 0):
            flow = wfqc.compile_flow(problem, synthesis="arithmetic", frame="plain")
        stated, emulated = flow.errors["total"].value, wfqc.emulate(flow).errors["target"].value
        row(name, f"{stated:.2e}", f"{emulated:.2e}", f"{emulated / stated:.2f}")


def _plane_mixture(seed):
    rng = np.random.default_rng(seed)
    modes = rng.integers(2, 4)
    factors = rng.normal(scale=0.5, size=(modes, 2, 2))
    target = {
        "kind": "mixture",
        "weights": rng.dirichlet([3] * modes).tolist(),
        "means": rng.normal(scale=1.5, size=(modes, 2)).tolist(),
        "covariances": (factors @ factors.mT + 0.3 * np.eye(2)).tolist(),
    }
    return {"target": target}


def trained_small():
    """a trained potential at d = 2 and 3: formula, size, infidelity to its own flow"""
    for dimensions in (2, 3):
        for formula in ("split", "six"):
            flow = wfqc.compile_flow(
                trained(dimensions)[0], formula=formula, synthesis="arithmetic"
            )
            row(dimensions, _size(flow), flow.errors["total"])


def trained_large():
    """a trained potential at d = 8: size, infidelity to its own flow, seconds"""
    flow, seconds = timed(wfqc.compile_flow, trained(8)[0])
    row(_size(flow), flow.errors["total"], f"{seconds:.0f}")


def trained_large_before():
    """the same under the first release"""
    trained(8)
    row(*released(_BEFORE.format(source=str(OUT / "mixture-8d-seed0.npz")), 3600))


def counting():
    """d = 32 with given steps, which is not simulated: size, seconds, peak memory"""
    flow, seconds = timed(wfqc.compile_flow, orthogonal(32), steps=40)
    row(_size(flow), flow.errors["arithmetic"], f"{seconds:.0f}", f"{peak_gigabytes():.2f} GB")


if __name__ == "__main__":
    run_parts(
        calls=calls,
        calls_before=calls_before,
        paper=paper,
        honesty=honesty,
        summing=summing,
        trained_small=trained_small,
        trained_large=trained_large,
        trained_large_before=trained_large_before,
        counting=counting,
    )
