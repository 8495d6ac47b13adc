"""The commands that take no kind of circuit."""

from pathlib import Path
from typing import Annotated

from typer import Option

import wfqc
from wfqc.cli.options import Infidelity, Input, Steps, output_option
from wfqc.cli.shell import Written
from wfqc.io.atomic import require_writable
from wfqc.support.display import Summarised


def run(
    given: Input,
    output: Annotated[Path, output_option("The folder for the state, circuit and report.")],
    infidelity: Infidelity = 1e-3,
) -> Summarised:
    """The main job: fit, evolve, compile, emulate, estimate and report."""
    require_writable(output, is_folder=True)
    result = wfqc.run(given.load(infidelity), output, infidelity=infidelity, seed=given.seed)
    names = ("state.npz", "prep.qasm", "prep.json", "report.json", "report.html")
    return Written(result, [output / name for name in names])


def evolve(
    given: Input,
    output: Annotated[Path, output_option("The state's file, such as state.npz.")],
    method: Annotated[str, Option(help="direct or dense.")] = "direct",
    infidelity: Infidelity = 1e-3,
    steps: Steps = None,
    bond: Annotated[int | None, Option(help="The largest bond of the state.")] = None,
) -> Summarised:
    """Carry the Gaussian source to the target and save the state."""
    given.require_output(output)
    state = wfqc.evolve(
        given.load(infidelity),
        method=method,
        infidelity=infidelity,
        steps=steps,
        bond=bond,
        seed=given.seed,
    )
    wfqc.save(state, output)
    return Written(state, [output])


def sample(
    given: Input,
    output: Annotated[Path, output_option("The CSV file.")],
    count: Annotated[int, Option("--count", "-n", help="How many rows.")] = 1000,
    jitter: Annotated[bool, Option("--jitter", help="Spread rows over their cells.")] = False,
) -> Summarised:
    """Draw Born samples in the user's units."""
    given.require_output(output)
    rows = wfqc.sample(given.load(), count, jitter=jitter, seed=given.seed)
    wfqc.save(rows, output)
    return Written({"count": count, "names": list(rows.columns)}, [output])
