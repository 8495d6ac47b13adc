"""What was found out about a rare event."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from wfqc.accuracy.assessed import Assessed
from wfqc.accuracy.chain import Chain
from wfqc.accuracy.figures import Figure, figure_rows, figures_to_dict
from wfqc.algorithms.amplifiers import Amplifier
from wfqc.algorithms.estimation import AmplitudeEstimate
from wfqc.circuits import grover
from wfqc.support.arrays import Rng
from wfqc.support.display import Rows

_LISTED_SAMPLES = 100
_SHOWN_COLUMNS = 8
_SEARCHES = 200
_NO_ADVANTAGE = (
    "No quantum advantage is claimed: this state is an MPS of bond {bond}, and its probability "
    "and rare samples cost less by classical contraction and sampling."
)


@dataclass(frozen=True, eq=False, repr=False)
class Tail(Assessed):
    """What was found out about a rare event.

    Attributes:
        figures: The probability, its biases, and the preparations that one sample costs.
        estimate: The probability again, by amplitude estimation.
        rounds: The Grover rounds, or None for a random schedule.
        how: Whether the Grover figures came from gates or from the formula.
        samples: Rows in the event.
    """

    event: str
    figures: dict[str, Figure]
    estimate: AmplitudeEstimate
    rounds: int | None
    how: str
    samples: pd.DataFrame
    samples_from: str
    bond: int
    chain: Chain

    @property
    def probability(self) -> float:
        """The event's mass in the prepared state."""
        return self.figures["probability"].value

    def to_dict(self) -> dict[str, Any]:
        return {
            "event": self.event,
            **{name: figure.value for name, figure in self.figures.items()},
            "figures": figures_to_dict(self.figures),
            "amplitude_estimate": self.estimate.to_dict(),
            "rounds": self.rounds,
            "how": self.how,
            "names": list(self.samples.columns),
            "samples": self.samples.head(_LISTED_SAMPLES).to_numpy().tolist(),
            "samples_from": self.samples_from,
            **self._accuracy(),
            "verdict": _NO_ADVANTAGE.format(bond=self.bond),
        }

    def _summary(self) -> tuple[str, Rows]:
        rounds = "a random schedule" if self.rounds is None else self.rounds
        first = ", ".join(map(_shown, self.samples.iloc[0, :_SHOWN_COLUMNS]))
        return f"Event: {self.event}", [
            *figure_rows(self.figures),
            ("Grover rounds", f"{rounds}, {self.how}"),
            ("amplitude estimate", f"{self.estimate.describe()}; {self.estimate.how}"),
            ("rare samples", f"{len(self.samples)} from {self.samples_from}, such as ({first})"),
            ("accuracy", self.verdict),
            ("verdict", _NO_ADVANTAGE.format(bond=self.bond)),
        ]


def _shown(value: float | str) -> str:
    return value if isinstance(value, str) else f"{value:.4g}"


def search_cost(amplifier: Amplifier, rng: Rng) -> tuple[float, float]:
    """The mean preparations until a random schedule succeeds, and its standard error."""
    costs = []
    for _ in range(_SEARCHES):
        costs.append(0)
        for rounds in grover.random_rounds(rng):
            costs[-1] += 2 * rounds + 1
            if amplifier.hits(rounds, 1):
                break
    return float(pd.Series(costs).mean()), float(pd.Series(costs).sem())
