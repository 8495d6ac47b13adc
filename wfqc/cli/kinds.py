"""The kinds of circuit, and the commands that they share: compile, emulate and estimate."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Protocol

from typer import Option

import wfqc
from wfqc.cli.options import Infidelity, Input, output_option
from wfqc.cli.shell import Written
from wfqc.support.display import Summarised
from wfqc.support.errors import InputError

if TYPE_CHECKING:
    from wfqc import CompiledCircuit


class Kind(Protocol):
    def compile(self, given: Input) -> "CompiledCircuit": ...


@dataclass(frozen=True)
class Prep:
    """Sequential preparation of the evolved state."""

    infidelity: Infidelity = 1e-3

    def compile(self, given: Input) -> "CompiledCircuit":
        source = given.load(self.infidelity)
        return wfqc.compile_prep(source, infidelity=self.infidelity, seed=given.seed)


KINDS: dict[str, type] = {"prep": Prep}


def compile_circuit(
    given: Input,
    output: Annotated[Path, output_option("FILE.qasm or FILE.qpy; FILE.json goes beside it.")],
    kind: Kind,
    measure: Annotated[bool, Option("--measure", help="Measure the axes' qubits.")] = False,
) -> Summarised:
    if output.suffix.lower() not in (".qasm", ".qpy"):
        raise InputError(f"A circuit's file must end in .qasm or .qpy, and {output} does not.")
    files = [output, output.with_suffix(".json")]
    given.require_output(*files)
    compiled = kind.compile(given)
    wfqc.save(compiled, output, measure=measure)
    return Written(compiled, files)


def emulate_circuit(
    given: Input,
    kind: Kind,
    shots: Annotated[int | None, Option(min=1, help="Measure this many times.")] = None,
    output: Annotated[Path | None, output_option("A CSV file for the measured rows.")] = None,
) -> Summarised:
    files = [output] if output else []
    given.require_output(*files)
    shots = shots or (1000 if output else None)
    emulation = wfqc.emulate(kind.compile(given), shots=shots, seed=given.seed)
    for path in files:
        wfqc.save(emulation.samples, path)
    return Written(emulation, files)


def estimate_circuit(given: Input, kind: Kind) -> Summarised:
    return wfqc.estimate(kind.compile(given))
