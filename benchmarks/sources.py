"""Stated distributions and detailed tables.

The part `peers` runs qiskit-finance, whose circuits fail to build under Qiskit 2. Give it an
environment with `pip install "qiskit<1.1" qiskit-finance`, and name its python in FINANCE_PYTHON.
"""

import json
import os
import subprocess
import time

import numpy as np
from common import orthogonal, row, run_parts
from preparation import measured, peer_circuit
from qiskit.quantum_info import Statevector
from scipy import stats
from scipy.stats._distr_params import distcont, distdiscrete

import wfqc

COVARIANCE = 0.2 * np.array([[1, 0.6, 0.3], [0.6, 1, 0.5], [0.3, 0.5, 1]])


def processor_timed(function, *arguments, **options):
    start = time.process_time()
    return function(*arguments, **options), time.process_time() - start


FINANCE = """
import json, sys
import numpy as np
from qiskit import transpile
from qiskit.quantum_info import Statevector
from qiskit_finance.circuit import library
name, qubits, mean, covariance, bounds = json.load(sys.stdin)
bounds = tuple(bounds) if np.ndim(bounds) == 1 else [tuple(pair) for pair in bounds]
law = getattr(library, name)(qubits, mean, covariance, bounds)
gates = transpile(law, basis_gates=["cx", "u"], optimization_level=2, seed_transpiler=0)
error = 1 - abs(Statevector(gates).data @ np.sqrt(law.probabilities)) ** 2
print(json.dumps([gates.count_ops()["cx"], max(error, 0), list(law.probabilities)]))
"""


def finance(*arguments):
    command = [os.environ["FINANCE_PYTHON"], "-I", "-W", "ignore", "-c", FINANCE]
    return json.loads(subprocess.check_output(command, input=json.dumps(arguments), text=True))


def peers():
    """CX at infidelity, beside qiskit-finance and one bond-2 staircase of mps-to-circuit."""
    joint = {"target": {"kind": "lognormal", "mean": [0] * 3, "covariance": COVARIANCE}}
    joint_peer = ("LogNormalDistribution", [4] * 3, [0] * 3, COVARIANCE.tolist(), [(0, 5)] * 3)
    cases = [
        ("normal", stats.norm(), 10, (-3, 3), ("NormalDistribution", 10, 0, 1, (-3, 3))),
        (
            "log-normal",
            stats.lognorm(0.5),
            10,
            (0, 5),
            ("LogNormalDistribution", 10, 0, 0.25, (0, 5)),
        ),
        ("Levy", stats.levy(), 10, (0, 32), None),
        ("normal, 20 qubits", stats.norm(), 20, (-3, 3), None),
        ("3-D log-normal", joint, 4, (0, 5), joint_peer),
    ]
    row("law", "wfqc", "seconds", "staircase", "qiskit-finance", "largest gap with ends")
    for name, law, qubits, bounds, peer in cases:
        problem = wfqc.load(law, points=2**qubits, bounds=bounds)
        compiled, seconds = processor_timed(wfqc.compile_prep, problem)
        state = wfqc.evolve(problem, method="cross", infidelity=1e-9).mps
        ours = f"{compiled.counts['two_qubit']} at {compiled.errors['synthesis'].value:.1e}"
        staircase = "{} at {:.1e}".format(*measured(peer_circuit(state, 2), state))
        cells = [ours, f"{seconds:.1f}", staircase]
        if peer is not None:
            gates, error, probabilities = finance(*peer)
            with_ends = wfqc.load(law, points=2**qubits, bounds=bounds, ends=True)
            own = wfqc.evolve(with_ends, method="cross", infidelity=1e-12).mps.to_dense()
            gap = np.abs(own.ravel() ** 2 - probabilities).max()
            cells += [f"{gates} at {error:.0e}", f"{gap:.0e}"]
        row(name, *cells)


def every_law():
    """SciPy's own example of each of its distributions, on 8 qubits. Only misses are listed."""
    gates, examples = [], [*distcont, *distdiscrete]
    for family, shapes in examples:
        law = (getattr(stats, family) if isinstance(family, str) else family)(*shapes)
        try:
            compiled, seconds = processor_timed(wfqc.compile_prep, law, points=256)
        except wfqc.InputError as error:
            row(family, "refused", error)
            continue
        below = np.cumsum(Statevector(compiled.circuit).probabilities())[::16]
        gap = np.abs(below - law.cdf(compiled.grid.axes[0].values[::16])).max()
        if compiled.status == "verified":
            gates.append(compiled.counts["two_qubit"])
        if compiled.status != "verified" or gap > 0.05 or seconds > 10:
            row(family, compiled.verdict, f"{gap:.2f} from its own cdf", f"{seconds:.0f} s")
    row(
        f"{len(gates)} of {len(examples)} verified", f"median {np.median(gates):.0f} CX", max(gates)
    )


def curved(x):
    bends = x[:, 1:] - np.sin(1.5 * x[:, :-1])
    return -(x[:, 0] ** 2) / 2 - 1.5 * (bends**2).sum(axis=1)


def cross():
    """Infidelity, bond and processor seconds by cross at 1e-4, and by direct at 1e-3."""
    for dimensions in (8, 32, 64, 128):
        cells = []
        for method in ("cross", "direct") if dimensions <= 64 else ("cross",):
            options = {"method": method, "infidelity": 1e-4 if method == "cross" else 1e-3}
            state, seconds = processor_timed(wfqc.evolve, orthogonal(dimensions), **options)
            cells += [state.errors["infidelity"], state.mps.max_bond, f"{seconds:.1f}"]
        row(dimensions, *cells)


def own_density():
    """A chain of six variables, each near the sine of the last."""
    result, seconds = processor_timed(
        lambda: wfqc.run(wfqc.from_density(curved, [(-4.5, 4.5)] * 6, log=True))
    )
    row(
        result.errors["state"],
        result.compiled.counts["two_qubit"],
        result.total,
        f"{seconds:.0f} s",
    )


def tables():
    """20,000 rows each. Figures are those of the gates' state vector, over the rows' own."""
    rng = np.random.default_rng(0)

    def prepared(rows):
        compiled = wfqc.compile_prep(rows)
        masses = Statevector(compiled.circuit).probabilities().reshape(compiled.grid.shape[::-1]).T
        return compiled.counts["two_qubit"], [axis.values for axis in compiled.grid.axes], masses

    for sigma in (0.1324, 0.5, 1.0):
        gates, (values,), masses = prepared(rows := 1.993 * np.exp(sigma * rng.normal(size=20_000)))
        threshold = np.quantile(rows, 0.995)
        ours, own = np.maximum(values - threshold, 0), np.maximum(rows - threshold, 0)
        excess = masses @ ours / (masses @ (ours > 0)) / own[own > 0].mean()
        row(
            f"log-normal {sigma}",
            gates,
            f"payoff {masses @ ours / own.mean():.2f}",
            f"excess {excess:.2f}",
        )
    gates, _, masses = prepared(counts := np.minimum(rng.poisson(3, 20_000), 8))
    ratios = np.r_[masses[:8], masses[8:].sum()] / (np.bincount(counts) / len(counts))
    row("counts", gates, f"shares {ratios.min():.2f} to {ratios.max():.2f}")
    points = rng.uniform(0, 8, (60_000, 2))
    gates, (x, y), masses = prepared(points[points.astype(int).sum(axis=1) % 2 == 0][:20_000])
    is_white = np.add.outer(np.floor(x), np.floor(y)) % 2 == 1
    row("checkerboard", gates, f"white {masses[is_white].sum():.3f}")


if __name__ == "__main__":
    run_parts(peers=peers, every_law=every_law, cross=cross, own_density=own_density, tables=tables)
