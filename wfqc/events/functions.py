"""A user's Python function of some columns, as a term of a payoff."""

import contextlib
import hashlib
import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from wfqc.events.terms import Applied
from wfqc.grid import DiscreteAxis, Grid
from wfqc.grid.frames import columns_of
from wfqc.support.arrays import Array
from wfqc.support.errors import InputError, notify, suggestion
from wfqc.support.names import find_column, loose
from wfqc.support.options import option

Function = Callable[..., ArrayLike]
_POSITIONAL = (inspect.Parameter.POSITIONAL_ONLY, inspect.Parameter.POSITIONAL_OR_KEYWORD)
_REMEMBERED = 4  # sets of points
_REFUSALS = (TypeError, ValueError, LookupError, AttributeError, ArithmeticError)


def function_term(function: Function, columns: str | Sequence[str] | None, grid: Grid) -> Applied:
    """With no `columns`, they are those that its parameters name, or else all of them."""
    if not callable(function):
        raise InputError(f"A payoff is an expression or a function, not {type(function).__name__}.")
    parameters = _required_parameters(function)
    if columns is None:
        columns = _columns_for(parameters, grid.names)
    names = [columns] if isinstance(columns, str) else list(columns)
    arguments = tuple(find_column(str(name), grid.names) for name in names)
    if not arguments or len(parameters) not in (0, 1, len(arguments)):
        raise InputError(
            f"The function takes {len(parameters)} arguments, and there are {len(arguments)} "
            f"columns for it. Name them in {option('columns')}."
        )
    _tell_codes(arguments, grid)
    return Applied(_OnArrays(function, len(parameters) == 1 < len(arguments)), arguments)


def _columns_for(parameters: Sequence[str], names: Sequence[str]) -> Sequence[str]:
    """By name if every parameter has a column's, and otherwise by position."""
    known = [loose(name) for name in names]
    strangers = [parameter for parameter in parameters if loose(parameter) not in known]
    if parameters and not strangers:
        return parameters
    for parameter, name in zip(parameters, names, strict=False):
        if loose(parameter) in known and loose(parameter) != loose(name):
            raise InputError(
                f"The function's parameter {strangers[0]!r} is no column, so by position "
                f"{parameter!r} would get {name!r}. Name each after its column, or give "
                f"{option('columns')}. {suggestion(strangers[0], names)}"
            )
    return names


def _tell_codes(arguments: Sequence[int], grid: Grid) -> None:
    """A function that compared a category with its label would find them unequal everywhere."""
    for column in arguments:
        axis = columns_of(grid).axes[column]
        if isinstance(axis, DiscreteAxis) and axis.labels:
            pairs = zip(axis.labels, axis.values, strict=False)
            codes = ", ".join(f"{value:g} for {label!r}" for label, value in pairs)
            notify(f"The function gets {axis.name!r} as a number, and not as a label: {codes}.")


def _required_parameters(function: Function) -> list[str]:
    """Empty for a function that takes any number, or does not say."""
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return []
    if any(each.kind is each.VAR_POSITIONAL for each in parameters):
        return []
    return [p.name for p in parameters if p.kind in _POSITIONAL and p.default is p.empty]


@dataclass(frozen=True, eq=False)
class _OnArrays:
    """Calls a function on all points at once if it can take that, and otherwise on each.

    One that `takes_rows` has a single argument, whose last index runs over the columns.
    """

    function: Function
    takes_rows: bool
    # A payoff is worked out on the same points many times, and the function may be slow.
    _recent: dict[bytes, Array] = field(default_factory=dict)

    def __call__(self, *columns: Array) -> Array:
        points = np.stack(np.broadcast_arrays(*columns), axis=-1)
        rows = points.reshape(-1, len(columns))
        key = hashlib.sha256(rows.tobytes()).digest()
        if (values := self._recent.pop(key, None)) is None:
            with np.errstate(all="ignore"):
                values = self._all_at_once(rows)
                if values is None:
                    values = np.array([self._one(row) for row in rows])
        self._recent[key] = values
        if len(self._recent) > _REMEMBERED:
            del self._recent[next(iter(self._recent))]
        return values.reshape(points.shape[:-1])

    def _all_at_once(self, rows: Array) -> Array | None:
        if self.takes_rows and len(rows) == rows.shape[1]:
            return None  # a result of the right length would prove nothing
        arguments = [rows.copy()] if self.takes_rows else rows.T.copy()
        with contextlib.suppress(*_REFUSALS):
            values = np.asarray(self.function(*arguments))
            if values.shape == (len(rows),) and not np.iscomplexobj(values):
                return values.astype(float)
        return None

    def _one(self, row: Array) -> float:
        arguments = [row.copy()] if self.takes_rows else row.tolist()
        try:
            result = np.asarray(self.function(*arguments))
            if result.size == 1 or not self.takes_rows:
                return float(result.item())
        except (ArithmeticError, ValueError, LookupError):
            return np.nan  # as NumPy's own functions give outside their domain
        except (TypeError, AttributeError) as error:
            raise InputError(
                f"The function gives no real number at {row.tolist()}: {error}."
            ) from error
        raise InputError(
            f"The function's one argument holds {len(row)} columns, and it gives {result.size} "
            f"numbers for them. Name its parameter after a column, or give {option('columns')}."
        )
