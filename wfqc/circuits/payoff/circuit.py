"""A preparation followed by a payoff's gates, as one compiled circuit."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from qiskit.circuit.library import HGate

from wfqc.accuracy.assessed import model_line, preparation_line
from wfqc.accuracy.chain import Chain
from wfqc.accuracy.figures import Figure
from wfqc.circuits.block import Block, Part, Series, cost_of
from wfqc.circuits.compiled import CompiledCircuit, Settings
from wfqc.circuits.payoff.weighing import Weighing
from wfqc.circuits.references import Weighs
from wfqc.support.arrays import Array
from wfqc.support.display import Rows


@dataclass(frozen=True)
class PayoffSettings(Settings):
    """`classical` is the payoff's mean in the prepared state, and `deviation` its spread."""

    payoff: str
    route: str
    form: str
    classical: float
    deviation: float
    precision: float


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class PayoffCircuit(CompiledCircuit):
    """A `CompiledCircuit` whose payoff has the mean offset + scale * P(qubit `objective` is 1).

    Attributes:
        objective: That qubit. It is measured after the axes' qubits.
        offset: The payoff's least value on the grid, or a bound below that.
        scale: Its range, or a bound above that.
    """

    objective: int
    offset: float
    scale: float

    def __post_init__(self) -> None:
        super().__post_init__()
        reading = {"objective": self.objective, "offset": self.offset, "scale": self.scale}
        object.__setattr__(self, "details", dict(self.details) | reading)

    @property
    def output_qubits(self) -> list[int]:
        return [*super().output_qubits, self.objective]

    def headline(self, chain: Chain) -> Rows:
        reading = f"{self.offset:.9g} + {self.scale:.9g} * P(qubit {self.objective} is 1)"
        preparing = [("model", model_line(chain)), ("circuit", preparation_line(chain))]
        return [("mean", reading), *preparing, *super().headline(chain)]


def mean_of_shots(compiled: PayoffCircuit, objective_bits: Array, meaning: str) -> Figure:
    """The payoff's mean, from what the objective qubit read in each shot."""
    share = float(objective_bits.mean())
    spread = math.sqrt(share * (1 - share) / len(objective_bits))
    mean = compiled.offset + compiled.scale * share
    return Figure(mean, "measured", meaning, compiled.scale * spread or None)


def payoff_gate(prepare: Block, weighing: Weighing, system: int) -> Block:
    """The preparation's work qubits move past the objective, where the payoff borrows them too."""
    inserted = weighing.uniform + 1
    wires = [qubit + inserted * (qubit >= system) for qubit in range(prepare.num_qubits)]
    spreading = [(HGate(), (system + bit,)) for bit in range(weighing.uniform)]
    parts: list[Part] = [(prepare, wires), *spreading, *weighing.gate.parts()]
    return Series("payoff", max(prepare.num_qubits + inserted, weighing.gate.num_qubits), parts)


class Sections(NamedTuple):
    """A payoff circuit's gates in their three stages, each as wide as the whole."""

    prepare: Block
    spread: Block
    weigh: Block


def sections_of(compiled: PayoffCircuit) -> Sections:
    """From the gates themselves, so that it serves a loaded circuit too. It must not be placed."""
    reference, width = compiled.reference, compiled.gate.num_qubits
    assert isinstance(reference, Weighs)
    parts, end, gates = list(compiled.gate.parts()), 0, 0
    while gates < reference.preparing_gates and end < len(parts):
        gates += cost_of(parts[end][0]).size
        end += 1
    spread_end = end + reference.uniform
    return Sections(
        Series("prepare", width, parts[:end]),
        Series("spread", width, parts[end:spread_end]),
        Series("weigh", width, parts[spread_end:]),
    )
