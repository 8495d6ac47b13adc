"""Coverage and queries of 95% intervals, beside the first release and qiskit-algorithms.

Every estimator gets shots that are drawn from the exact law sin^2((2n + 1) theta), and each shot
after n Grover rounds counts as 2n + 1 queries. Qiskit's iterative estimator runs its own code, on
a sampler that reads n from the circuit.
"""

import contextlib
import json
import math
from types import SimpleNamespace

import numpy as np
from common import released, row, run_parts
from qiskit import QuantumCircuit
from qiskit.primitives import BitArray, DataBin, SamplerPubResult
from qiskit_algorithms import AlgorithmError, EstimationProblem, IterativeAmplitudeEstimation

from wfqc.algorithms.amplifiers import Modelled
from wfqc.algorithms.estimation import compare_amplitude, estimate_amplitude

CONFIDENCE, SEEDS = 0.95, 200
PRECISIONS = (1e-2, 1e-3, 1e-4)
VALUES = (0.0, 1e-6, 0.004, 0.1623, 0.25, 0.499, 0.5, 0.83, 0.9995, 1.0)
QISKIT_SHOTS = (10, 100)
MOST_JOBS = 150  # a few of Qiskit's runs stall, and those are left out of its mean

FIRST_RELEASE = f"""
import json, numpy as np
from wfqc.emulators.amplifiers import Modelled
from wfqc.emulators.estimation import estimate_amplitude
print(json.dumps([
    np.mean([
        estimate_amplitude(Modelled(value, np.random.default_rng(seed)), precision, 0.95).queries
        for seed in range({SEEDS})
    ])
    for precision in {PRECISIONS} for value in {VALUES}
]))
"""


class DrawnShots:
    """Stands in for the sampler of Qiskit's estimator, and counts its queries."""

    def __init__(self, amplifier, shots):
        self.amplifier, self.shots, self.queries, self.jobs = amplifier, shots, 0, 0

    def run(self, pubs):
        self.jobs += 1
        if self.jobs > MOST_JOBS:
            raise TimeoutError
        rounds = pubs[0][0].metadata["rounds"]
        self.queries += (2 * rounds + 1) * self.shots
        good = np.arange(self.shots) < self.amplifier.hits(rounds, self.shots)
        data = DataBin(c=BitArray.from_bool_array(good[:, None]))
        return SimpleNamespace(result=lambda: [SamplerPubResult(data, {"shots": self.shots})])


class QiskitEstimator(IterativeAmplitudeEstimation):
    def construct_circuit(self, estimation_problem, k=0, measurement=False):
        return QuantumCircuit(1, metadata={"rounds": k})


def shots_of(value, seed):
    return Modelled(value, np.random.default_rng(seed))


def ours(value, precision, seeds):
    """The share of the intervals that hold the value, and the mean queries."""
    runs = [estimate_amplitude(shots_of(value, seed), precision, CONFIDENCE) for seed in seeds]
    coverage = np.mean([run.low <= value <= run.high for run in runs])
    return coverage, np.mean([run.queries for run in runs])


def qiskit_queries(value, precision, shots):
    samplers = [DrawnShots(shots_of(value, seed), shots) for seed in range(SEEDS)]
    problem = EstimationProblem(QuantumCircuit(1), 0)
    queries = []
    for sampler in samplers:
        with contextlib.suppress(AlgorithmError):
            QiskitEstimator(precision, 1 - CONFIDENCE, sampler=sampler).estimate(problem)
            queries.append(sampler.queries)
    return np.mean(queries)


def peers():
    """precision, value, coverage, queries; over the first release's, Qiskit's at 10, 100 shots"""
    before = iter(json.loads(released(FIRST_RELEASE, 600)[0]))
    for precision in PRECISIONS:
        for value in VALUES:
            coverage, queries = ours(value, precision, range(SEEDS))
            others = [next(before), *(qiskit_queries(value, precision, n) for n in QISKIT_SHOTS)]
            ratios = [f"{queries / other:.2f}" for other in others]
            row(precision, value, f"{coverage:.1%}", f"{queries:,.0f}", *ratios)


def hard_values():
    """400 seeds at 45 values: precision, mean coverage, least coverage, where that is"""
    for precision in (0.05, 1e-2, 1e-3):
        steps = precision * np.linspace(0.25, 4, 16)
        resonant = [math.sin(math.pi / k) ** 2 for k in (3, 5, 6, 8, 10, 12)]
        values = [*steps, *(0.5 + steps), *resonant, *np.linspace(0.03, 0.45, 7)]
        rates = [ours(v, precision, range(400 * k, 400 * k + 400))[0] for k, v in enumerate(values)]
        row(
            precision,
            f"{np.mean(rates):.1%}",
            f"{min(rates):.1%}",
            f"{values[np.argmin(rates)]:.4g}",
        )


def comparisons():
    """against a level, at precision 1e-4: level, distance, share on the wrong side, queries"""
    for level in (0.001, 0.01, 0.5):
        for distance in (-3e-4, 3e-4, 3e-3, 0.3):
            shots = [shots_of(level + distance, seed) for seed in range(SEEDS)]
            runs = [compare_amplitude(each, level, 1e-4, CONFIDENCE) for each in shots]
            wrong = np.mean([run.is_above != (distance > 0) for run in runs])
            row(level, distance, f"{wrong:.1%}", f"{np.mean([run.queries for run in runs]):,.0f}")


if __name__ == "__main__":
    run_parts(peers=peers, hard_values=hard_values, comparisons=comparisons)
