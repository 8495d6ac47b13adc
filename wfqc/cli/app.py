"""The `wfqc` program."""

from typing import Annotated

import typer

import wfqc
from wfqc.cli import commands, events, kinds
from wfqc.cli.shell import command

app = typer.Typer(
    help="Turn a probability distribution into quantum circuits that prepare it.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(wfqc.__version__)
        raise typer.Exit


@app.callback()
def _main(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass


for function in (
    commands.run,
    commands.train,
    commands.evolve,
    commands.sample,
    events.tail,
    commands.sweep,
):
    command(app, function.__name__, function)

for verb, description, shared in (
    ("compile", "Write a circuit as QASM 3 or QPY.", kinds.compile_circuit),
    ("emulate", "Run a circuit's gates and check the result.", kinds.emulate_circuit),
    ("estimate", "Count what a circuit costs.", kinds.estimate_circuit),
):
    group = typer.Typer(help=description, no_args_is_help=True)
    app.add_typer(group, name=verb)
    for name, kind in kinds.KINDS.items():
        command(group, name, shared, kind=kind)
    if verb == "estimate":
        command(group, "shapes", kinds.estimate_shapes)
        command(group, "routes", kinds.estimate_routes)
