"""Expectations and quantiles, as results."""

import math
from dataclasses import dataclass
from typing import Any, NamedTuple

from scipy.special import ndtri

from wfqc.accuracy.figures import Figure, plus_or_minus
from wfqc.algorithms.amplifiers import Amplification
from wfqc.algorithms.estimation import AmplitudeEstimate
from wfqc.support.display import Rows


class Run(NamedTuple):
    """One amplitude estimation on the way to an answer."""

    problem: Amplification
    queries: int
    shots: int


def classical_samples(variance: float, precision: float, confidence: float) -> int:
    """How many independent samples give an interval of that half-width, by the normal limit."""
    return max(1, math.ceil(variance * (ndtri((1 + confidence) / 2) / precision) ** 2))


@dataclass(frozen=True, repr=False, kw_only=True)
class Expectation(AmplitudeEstimate):
    """A payoff's mean, by amplitude estimation.

    Attributes:
        value: The estimate.
        low: The lower end of an interval that holds the exact payoff's value in the prepared state.
            It allows for the rounding in the gates.
        high: Its upper end.
        queries: Uses of the preparation and of its inverse.
        how: Whether the shots were emulated in gates, modelled, or run on a sampler.
        bias: The prepared state's value less the rows', or else the model's on the same grid. The
            interval leaves this out.
        classical: The value in the prepared state, by a sum or by sampling.
        precision: The half-width that was asked for.
        classical_samples: How many classical samples would give that.
    """

    of: str
    given: str | None = None
    classical: Figure
    precision: float
    classical_samples: int
    runs: tuple[Run, ...]

    @property
    def qubits(self) -> int:
        """Of the widest circuit that it took."""
        return max((run.problem.iterate.num_qubits for run in self.runs), default=0)

    def describe(self) -> str:
        """With the digits that the precision deserves."""
        size = max(abs(self.low), abs(self.high), self.precision)
        digits = min(17, 2 + math.ceil(math.log10(size / self.precision)))
        value, low, high = (f"{x:.{digits}g}" for x in (self.value, self.low, self.high))
        return f"{value} in [{low}, {high}] at {100 * self.confidence:.6g}%"

    def to_dict(self) -> dict[str, Any]:
        own = {"of": self.of, "given": self.given, "classical": self.classical.to_dict()}
        sizes = {"precision": self.precision, "classical_samples": self.classical_samples}
        return own | sizes | {"qubits": self.qubits} | super().to_dict()

    def _rows(self) -> Rows:
        classical = self.classical
        effort = f"{self.queries:,} queries on {self.qubits:,} qubits"
        return [
            ("classical", f"{classical.value:.6g}{plus_or_minus(classical)}: {classical.meaning}"),
            ("bias", f"{self.bias}: {self.bias.meaning}"),
            ("effort", f"{effort}, or {self.classical_samples:,} classical samples"),
            ("how", self.how),
            ("verdict", self.verdict),
        ]

    def _summary(self) -> tuple[str, Rows]:
        given = "" if self.given is None else f", given {self.given}"
        return f"Mean of {self.of}{given}", [("value", self.describe()), *self._rows()]


@dataclass(frozen=True, repr=False, kw_only=True)
class Quantile(Expectation):
    """The least value that a payoff stays at or below with a chance of `level`.

    It has the attributes of an expectation. `queries` includes those of `tail`.

    Attributes:
        tail: The mean where the payoff exceeds `value`, with an interval of its own. None if it
            never does.
    """

    level: float
    tail: Expectation | None

    @property
    def tail_mean(self) -> float | None:
        """The value of `tail`."""
        return None if self.tail is None else self.tail.value

    def to_dict(self) -> dict[str, Any]:
        content = super().to_dict() | {"level": self.level, "tail_mean": self.tail_mean}
        if self.tail is None:
            return content | {"tail": None}
        tail = self.tail.to_dict()
        keys = ("value", "low", "high", "queries", "classical", "bias")
        return content | {"tail": {key: tail[key] for key in keys}}

    def _summary(self) -> tuple[str, Rows]:
        beyond = "none: no mass lies beyond" if self.tail is None else self.tail.describe()
        rows = [("value", self.describe()), ("tail mean", beyond), *self._rows()]
        return f"Quantile of {self.of} at level {self.level}", rows
