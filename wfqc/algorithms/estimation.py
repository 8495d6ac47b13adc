"""Amplitude estimation: shots are taken until the posterior answers the question.

An interval that holds a share of the posterior covers at that rate on average over the prior,
whatever the schedule and the stopping rule. At one fixed value the rate can be lower, so the
posterior is held to a part of the stated risk. `benchmarks/intervals.py` measures the rates.
"""

import functools
import math
from dataclasses import dataclass, field, replace
from typing import Any

from wfqc.accuracy.assessed import Assessed
from wfqc.accuracy.chain import Chain
from wfqc.accuracy.figures import Figure
from wfqc.algorithms.amplifiers import Amplifier, Modelled
from wfqc.algorithms.schedule import posteriors
from wfqc.support.display import Rows
from wfqc.support.errors import notify
from wfqc.support.seeds import stream

_SHARE_OF_THE_RISK = 0.3
_BATCHES_A_HALVING = 4
_SHARE_OF_THE_NOISE = 0.25
_SHORT_OF_THE_WIDTH = 0.999  # so that rounding cannot make an interval wider than was asked for
_MODELLED_RUNS, _FINEST_MODELLED = 40, 1e-9
_NO_BIAS_KNOWN = Figure.unknown("the circuit's value less the true one")


@dataclass(frozen=True, repr=False)
class AmplitudeEstimate(Assessed):
    """A probability or a mean, with its statistical error and its bias.

    Attributes:
        value: The estimate.
        low: The lower end of an interval that holds the circuit's own value.
        high: Its upper end.
        confidence: The chance that the interval does so, with some to spare.
        queries: Uses of the preparation and of its inverse.
        how: Whether the shots were emulated in gates, modelled, or run on a sampler.
        bias: The circuit's own value less the rows', or else the target's or the state's, as its
            `meaning` says. The interval leaves this out.
        shots: The circuits that were measured, apart from an echo's.
    """

    value: float
    low: float
    high: float
    confidence: float
    queries: int
    how: str
    bias: Figure = _NO_BIAS_KNOWN
    chain: Chain = field(default_factory=Chain)
    shots: int = 0

    def rescaled(self, lowest: float, span: float) -> "AmplitudeEstimate":
        value, low, high = (lowest + span * x for x in (self.value, self.low, self.high))
        return replace(self, value=value, low=low, high=high)

    def describe(self) -> str:
        interval = f"[{self.low:.4g}, {self.high:.4g}] at {self.confidence:.0%}"
        return f"{self.value:.4g} in {interval}, {self.queries:,} preparations"

    def to_dict(self) -> dict[str, Any]:
        names = ("value", "low", "high", "confidence", "queries", "how")
        content = {name: getattr(self, name) for name in names}
        return content | {"bias": self.bias.to_dict()} | self._accuracy()

    def _summary(self) -> tuple[str, Rows]:
        return "Amplitude estimate", [
            ("value", self.describe()),
            ("bias", f"{self.bias}: {self.bias.meaning}"),
            ("how", self.how),
            ("verdict", self.verdict),
        ]


def estimate_amplitude(
    amplifier: Amplifier, precision: float, confidence: float
) -> AmplitudeEstimate:
    """An interval of half-width `precision`, or wider if the amplifier itself is less certain."""
    half_the_risk = (1 - confidence) / 2
    margin = amplifier.margin(half_the_risk)
    if not margin:
        return _from_shots(amplifier, precision, confidence)
    if margin > precision / 2 and amplifier.can_amplify:  # noise has a notice of its own
        notify(
            f"The modelled value is itself known only to +-{margin:.2g}, so the interval may be "
            "wider than was asked for."
        )
    aim = max(precision - margin, precision / 2, _finest_worth_while(amplifier, margin))
    found = _from_shots(amplifier, aim, 1 - half_the_risk)
    low, high = max(0.0, found.low - margin), min(1.0, found.high + margin)
    return replace(found, low=low, high=high, confidence=confidence)


def _finest_worth_while(amplifier: Amplifier, margin: float) -> float:
    """With no Grover rounds the shots go as 1 / precision^2, and do not lessen the margin."""
    return 0.0 if amplifier.can_amplify else _SHARE_OF_THE_NOISE * margin


@functools.cache
def expected_effort(value: float, precision: float, confidence: float) -> tuple[int, int]:
    """The mean queries and shots for a probability of that `value`, modelled on drawn shots."""
    # Queries grow as 1 / precision, which carries the figure beyond what floats can resolve.
    resolved = max(precision, _FINEST_MODELLED * math.sqrt(value), _FINEST_MODELLED**2)
    shots = Modelled(min(1.0, value), stream(0, "queries"))
    runs = [_from_shots(shots, resolved, confidence) for _ in range(_MODELLED_RUNS)]
    growth = resolved / precision if value else math.sqrt(resolved / precision)
    queries = round(growth * sum(run.queries for run in runs) / _MODELLED_RUNS)
    return queries, round(sum(run.shots for run in runs) / _MODELLED_RUNS)


def _from_shots(amplifier: Amplifier, precision: float, confidence: float) -> AmplitudeEstimate:
    risk = _SHARE_OF_THE_RISK * (1 - confidence)
    for posterior in posteriors(amplifier, precision, risk):
        low, high, mass = posterior.best_window(2 * precision * _SHORT_OF_THE_WIDTH)
        if mass >= 1 - risk:
            break
    value = min(max(posterior.likeliest, low), high)
    queries = posterior.queries + amplifier.overhead
    return AmplitudeEstimate(
        value, low, high, confidence, queries, amplifier.how, shots=posterior.shots
    )


@dataclass(frozen=True)
class Comparison:
    """Which side of a level a probability lies on.

    Attributes:
        is_above: The likelier side.
        is_settled: Whether that holds at the confidence that was asked for. If not, the
            probability is within twice the precision of the level, plus the amplifier's margin.
        queries: Uses of the preparation and of its inverse.
        shots: The circuits that were measured, apart from an echo's.
    """

    is_above: bool
    is_settled: bool
    queries: int
    shots: int


def compare_amplitude(
    amplifier: Amplifier, level: float, precision: float, confidence: float
) -> Comparison:
    """Stops once the side is known, so its queries go as 1 / max(distance, `precision`)."""
    half_the_risk = (1 - confidence) / 2
    margin = amplifier.margin(half_the_risk)
    risk = _SHARE_OF_THE_RISK * (half_the_risk if margin else 1 - confidence)
    precision = max(precision, _finest_worth_while(amplifier, margin))
    # Each halving of the spread is a new chance to stop early on the wrong side.
    halvings = max(1.0, -math.log2(precision))
    early_risk = risk / (_BATCHES_A_HALVING * halvings)
    # The prior alone all but rules out a thin side, so its risk is in proportion to its width.
    risk_below, risk_above = (early_risk * min(1.0, 2 * width) for width in (level, 1 - level))
    for posterior in posteriors(amplifier, precision, min(risk_below, risk_above), level):
        below = posterior.mass_below(level - margin)
        above = 1 - posterior.mass_below(level + margin)
        if 1 - above <= risk_below or 1 - below <= risk_above:
            queries = posterior.queries + amplifier.overhead
            return Comparison(above > below, True, queries, posterior.shots)
        low, high, mass = posterior.best_window(2 * precision)
        if mass >= 1 - risk:
            break
    is_settled = not low - margin <= level <= high + margin
    is_above = posterior.mass_below(level) < 0.5
    return Comparison(is_above, is_settled, posterior.queries + amplifier.overhead, posterior.shots)
