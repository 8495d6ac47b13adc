"""A circuit's cost."""

from dataclasses import dataclass
from typing import Any

from wfqc.support.display import Rows, Summarised


@dataclass(frozen=True, repr=False)
class Estimate(Summarised):
    kind: str
    counts: dict[str, Any]

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind, "counts": self.counts}

    def _summary(self) -> tuple[str, Rows]:
        shown = ("qubits", "gates", "two_qubit", "depth")
        return f"Cost of the {self.kind} circuit", [(k, f"{self.counts[k]:,}") for k in shown]
