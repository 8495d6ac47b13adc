"""The kinds of circuit, and the commands that they share: compile, emulate and estimate."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

import wfqc
from wfqc.cli.events import Grover, Marker
from wfqc.cli.options import (
    BackendName,
    Balance,
    FaultTolerance,
    FormulaName,
    Infidelity,
    Input,
    Kind,
    MaxQubits,
    OpenInfidelity,
    Seed,
    Steps,
    SynthesisName,
    output_option,
)
from wfqc.cli.shell import Written
from wfqc.io.atomic import require_circuit_suffix
from wfqc.support.display import Summarised
from wfqc.support.errors import InputError

if TYPE_CHECKING:
    from wfqc import CompiledCircuit


@dataclass(frozen=True)
class Prep(Kind):
    """Sequential preparation of the evolved state."""

    infidelity: OpenInfidelity = None
    max_two_qubit: Annotated[int | None, Option(help="The best state that this many CX buy.")] = (
        None
    )

    def on(self, backend: str | None, given: Input) -> "CompiledCircuit":
        source = given.load(self.infidelity)
        return wfqc.compile_prep(source, **vars(self), backend=backend, seed=given.seed)


@dataclass(frozen=True)
class Kinetic(Kind):
    """exp(i alpha K), by quantum Fourier transforms."""

    alpha: Annotated[float, Option(help="The angle of the step.")] = 0.1

    def compile(self, given: Input) -> "CompiledCircuit":
        return wfqc.compile_kinetic(given.read(), alpha=self.alpha, seed=given.seed)


@dataclass(frozen=True)
class Oracle(Kind):
    """exp(i beta V), from the potential's cores."""

    beta: Annotated[float, Option(help="The angle of the step.")] = 1.0
    time: Annotated[float, Option(help="The time of V, from 0 to 1.")] = 0.5
    tolerance: Annotated[float, Option(help="The largest error of a phase, in radians.")] = 1e-3
    synthesis: SynthesisName = "auto"
    max_qubits: MaxQubits = None

    def compile(self, given: Input) -> "CompiledCircuit":
        return wfqc.compile_oracle(given.load(), **vars(self), seed=given.seed)


@dataclass(frozen=True)
class Flow(Kind):
    """The Gaussian source, and then the whole product formula."""

    infidelity: Infidelity = 1e-3
    formula: FormulaName = None
    steps: Steps = None
    balance: Balance = None
    tolerance: Annotated[float | None, Option(help="Each oracle's error, in radians.")] = None
    synthesis: SynthesisName = "auto"
    max_qubits: MaxQubits = None

    def compile(self, given: Input) -> "CompiledCircuit":
        return wfqc.compile_flow(given.load(self.infidelity), **vars(self), seed=given.seed)


KINDS: dict[str, type] = {
    "prep": Prep,
    "kinetic": Kinetic,
    "oracle": Oracle,
    "flow": Flow,
    "marker": Marker,
    "grover": Grover,
}


def compile_circuit(
    given: Input,
    output: Annotated[Path, output_option("FILE.qasm or FILE.qpy; FILE.json goes beside it.")],
    kind: Kind,
    backend: BackendName = None,
    measure: Annotated[bool, Option("--measure", help="Measure the axes' qubits.")] = False,
) -> Summarised:
    require_circuit_suffix(output)
    files = [output, output.with_suffix(".json")]
    given.require_output(*files)
    compiled = kind.on(backend, given)
    wfqc.save(compiled, output, measure=measure)
    return Written(compiled, files)


def emulate_circuit(
    given: Input,
    kind: Kind,
    backend: BackendName = None,
    shots: Annotated[
        int | None, Option(min=1, help="Measurements of a state, or points to try.")
    ] = None,
    emulator: Annotated[str, Option(help="auto, aer or branch.")] = "auto",
    output: Annotated[Path | None, output_option("A CSV file for the measured rows.")] = None,
) -> Summarised:
    files = [output] if output else []
    given.require_output(*files)
    if files and not isinstance(kind, Prep | Flow | Grover):
        raise InputError("Only a circuit that prepares a state has rows to write. Leave -o out.")
    shots = shots or (1000 if output else None)
    emulation = wfqc.emulate(
        kind.on(backend, given), shots=shots, emulator=emulator, seed=given.seed
    )
    for path in files:
        wfqc.save(emulation.samples, path)
    return Written(emulation, files)


def estimate_circuit(
    given: Input, kind: Kind, machine: FaultTolerance, backend: BackendName = None
) -> Summarised:
    return wfqc.estimate(kind.on(backend, given), **vars(machine))


def estimate_shapes(
    kind: Annotated[str, Argument(help="prep, kinetic, oracle or flow.")],
    dimensions: Annotated[int, Option(help="The number of axes.")],
    machine: FaultTolerance,
    points: Annotated[int, Option(help="Points on each axis.")] = 32,
    rank: Annotated[int, Option(help="The potential's rank.")] = 8,
    bits: Annotated[int, Option(help="The oracle's mean word size.")] = 20,
    bond: Annotated[int, Option(help="The state's bond between qubits.")] = 4,
    steps: Annotated[int, Option(help="Steps of the product formula.")] = 32,
    formula: Annotated[str, Option(help="eight or six.")] = "six",
    seed: Seed = 0,
) -> Summarised:
    """From sizes alone, for problems too large to simulate."""
    sizes = {"dimensions": dimensions, "points": points, "rank": rank, "bits": bits, "bond": bond}
    return wfqc.estimate_shapes(kind, **sizes, steps=steps, formula=formula, **vars(machine))


def estimate_routes(
    given: Input,
    event: Marker,
    machine: FaultTolerance,
    infidelity: Infidelity = 1e-3,
    steps: Steps = None,
) -> Summarised:
    """The prep route beside the flow route, and with an event, the cost of one rare sample."""
    source = given.load(infidelity)
    rare = None if event == Marker() else event.event(source, given.seed)
    return wfqc.compare_routes(
        source, rare, infidelity=infidelity, steps=steps, seed=given.seed, **vars(machine)
    )
