"""What every command shares: option groups, printing, and turning errors into messages."""

import dataclasses
import functools
import inspect
import json
import sys
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, get_type_hints

import typer

from wfqc.support.display import Rows, Summarised, printable
from wfqc.support.errors import InputError, Notice
from wfqc.support.options import on_command_line

_Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
_FAILED_CHECK, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


@dataclasses.dataclass(frozen=True, repr=False)
class Written(Summarised):
    """A result, and the files that it went to."""

    result: Summarised | dict[str, Any]
    files: list[Path]

    def to_dict(self) -> dict[str, Any]:
        content = self.result if isinstance(self.result, dict) else self.result.to_dict()
        return content | {"files": [str(path) for path in self.files]}

    def _summary(self) -> tuple[str, Rows]:
        if isinstance(self.result, dict):
            title, rows = "Done", [(key, _plain(value)) for key, value in self.result.items()]
        else:
            title, rows = self.result._summary()
        written = [("wrote", ", ".join(map(str, self.files)))] if self.files else []
        return title, [*rows, *written]


def _plain(value: object) -> str:
    return ", ".join(map(str, value)) if isinstance(value, list) else str(value)


def command(
    app: typer.Typer, name: str, function: Callable[..., Summarised], **groups: type
) -> None:
    """Register `function`. A parameter that is a dataclass stands for one option a field.

    `groups` replaces a parameter's dataclass, so one function can serve every kind of circuit.
    """
    hints = get_type_hints(function, include_extras=True) | groups
    grouped = {key: hint for key, hint in hints.items() if dataclasses.is_dataclass(hint)}
    parameters = []
    for key, parameter in inspect.signature(function).parameters.items():
        members = (
            inspect.signature(hints[key]).parameters.values() if key in grouped else [parameter]
        )
        parameters += [member.replace(kind=member.KEYWORD_ONLY) for member in members]
    parameters.append(
        inspect.Parameter(
            "as_json", inspect.Parameter.KEYWORD_ONLY, default=False, annotation=_Json
        )
    )

    @functools.wraps(function)
    def wrapper(as_json: bool, **given: Any) -> None:
        with _reporting() as notices:
            for key, group in grouped.items():
                members = {field.name: given.pop(field.name) for field in dataclasses.fields(group)}
                given[key] = hints[key](**members)
            result = function(**given)
        content = result.to_dict()
        print(json.dumps(content | {"notices": notices}) if as_json else repr(result))
        if content.get("emulation", content).get("passed") is False:
            raise typer.Exit(_FAILED_CHECK)

    wrapper.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    wrapper.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
    del wrapper.__wrapped__
    described = next(iter(groups.values()), function)
    app.command(name, help=inspect.getdoc(described))(wrapper)


@contextmanager
def _reporting() -> Iterator[list[str]]:
    notices: list[str] = []

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in notices:
            notices.append(str(message))
            print(f"Note: {printable(str(message))}", file=sys.stderr)

    token = on_command_line.set(True)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("always", Notice)
            warnings.showwarning = show
            yield notices
    except (InputError, OSError, MemoryError) as error:
        print(f"Error: {printable(str(error) or 'Out of memory.')}", file=sys.stderr)
        raise typer.Exit(_BAD_INPUT) from error
    except KeyboardInterrupt:
        print("Interrupted. Files that were already there are whole.", file=sys.stderr)
        raise typer.Exit(_INTERRUPTED) from None
    finally:
        on_command_line.reset(token)
