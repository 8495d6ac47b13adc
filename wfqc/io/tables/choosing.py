"""Choosing a table's columns, and keeping the rows that are complete in them."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wfqc.io.tables import spelling
from wfqc.io.tables.categories import categories_of
from wfqc.io.tables.cells import RawTable, SkippedRows
from wfqc.io.tables.kinds import Column, ColumnKind
from wfqc.io.tables.options import TableOptions
from wfqc.support.arrays import Array
from wfqc.support.errors import InputError, notify
from wfqc.support.names import find_column, loose
from wfqc.support.options import option
from wfqc.targets.table import Table

WHY_LEFT_OUT = {
    ColumnKind.TEXT: "text",
    ColumnKind.DATE: "dates",
    ColumnKind.IDENTIFIER: "an identifier",
    ColumnKind.DIAGNOSTIC: "a sampler's diagnostic",
    ColumnKind.EMPTY: "empty",
}
_MOST_LISTED = 20


@dataclass(frozen=True, eq=False)
class Reading:
    """A table, and how it came from its file.

    Attributes:
        table: The chosen columns' complete rows.
        columns: Every column of the file.
        chosen: The positions in `columns` of the table's columns.
        complete: A mask of the rows of `columns` that the table has.
        skipped: The rows that were left out, by reason.
    """

    table: Table
    columns: list[Column]
    chosen: list[int]
    complete: Array
    skipped: tuple[SkippedRows, ...]


def choose(raw: RawTable, columns: list[Column], options: TableOptions) -> Reading:
    """Take the columns that `options` names, or else those of measurements.

    Raises:
        InputError: If a name is unknown, or a chosen column has a cell that is no number.
    """
    every_name = [column.name for column in columns]
    discrete = _named(options.discrete, every_name, "discrete") if options.discrete else []
    if options.columns is None:
        chosen = _measurements(columns, discrete)
    else:
        chosen = _named(options.columns, every_name, "columns")
        chosen += [position for position in discrete if position not in chosen]
    used = [columns[position] for position in chosen]
    names = [column.name for column in used]
    for name in names:
        find_column(name, names)  # refuses a name that two columns have
    texts = {c.name: categories_of(c) for c in used if c.kind is ColumnKind.TEXT}
    values = [texts[c.name].codes if c.name in texts else _values(c, raw.lines) for c in used]
    _report_guesses(used, options)

    complete = np.ones(len(raw.lines), dtype=bool)
    for column_values in values:
        complete &= ~np.isnan(column_values)
    _require_no_short_rows(raw, complete)
    dropped = len(complete) - int(np.count_nonzero(complete))
    rows = np.empty((len(complete) - dropped, len(values)))
    for position, column_values in enumerate(values):
        rows[:, position] = column_values[complete] if dropped else column_values
    skipped = raw.skipped
    if dropped:
        _report_dropped(names, values, dropped)
        skipped += (SkippedRows("missing values", dropped, int(raw.lines[complete.argmin()])),)
    labels = {}
    for name, categories in texts.items():  # a label whose rows were all dropped gets no number
        present, rows[:, names.index(name)] = np.unique(
            rows[:, names.index(name)], return_inverse=True
        )
        labels[name] = tuple(categories.labels[int(code)] for code in present)
    stated = None if options.discrete is None else tuple(every_name[place] for place in discrete)
    table = Table(tuple(names), rows, dropped, labels, stated)
    return Reading(table, columns, chosen, complete, skipped)


def _listed(items: list[str]) -> str:
    more = len(items) - _MOST_LISTED
    return ", ".join(items[:_MOST_LISTED]) + (f" and {more:,} more" if more > 0 else "")


def _measurements(columns: list[Column], discrete: list[int]) -> list[int]:
    chosen = [
        place
        for place, column in enumerate(columns)
        if column.kind is ColumnKind.NUMBER or place in discrete
    ]
    others = [
        f"{column.name!r} ({why_left_out(column)})"
        for place, column in enumerate(columns)
        if place not in chosen
    ]
    if not chosen:
        raise InputError(f"No column holds measurements: {_listed(others)}.")
    if others:
        notify(f"Left out {_listed(others)}. To choose, name the columns in {option('columns')}.")
    return chosen


def why_left_out(column: Column) -> str:
    """Why a column is not in the table, in a few words."""
    if column.kind is ColumnKind.EMPTY and column.gap_codes:
        return f"only {column.gap_codes[0]:.7g}, a code for a gap"
    return WHY_LEFT_OUT.get(column.kind, "not asked for")


def _named(wanted: Sequence[str], names: list[str], keyword: str) -> list[int]:
    chosen = [find_column(name, names) for name in _rejoined(wanted, names)]
    if not chosen or len(set(chosen)) < len(chosen):
        raise InputError(f"{option(keyword)} must name at least one column, and each only once.")
    return chosen


def _rejoined(wanted: Sequence[str], names: Sequence[str]) -> list[str]:
    """Undo the split of a comma-separated list inside a name such as `mass, kg`."""
    known = {loose(name.replace(", ", ",")): name for name in names if "," in name}
    result: list[str] = []
    for piece in wanted:
        if result and (joined := loose(f"{result[-1]},{piece}")) in known:
            result[-1] = known[joined]
        else:
            result.append(piece)
    return result


def _place(column: Column, row: int, lines: Array) -> str:
    cell = column.cells[row : row + 1].shown()[0]
    return f"Column {column.name!r} has {cell[:40]!r} in row {lines[row]}"


def _values(column: Column, lines: Array) -> Array:
    if column.values is None:
        raise _not_numbers(column, lines)
    if column.fault is not None:
        row, problem = column.fault
        raise InputError(f"{_place(column, row, lines)}, which {problem}")
    infinite = np.isinf(column.values)
    if infinite.any():
        place = _place(column, int(infinite.argmax()), lines)
        raise InputError(f"{place}, which is infinite. Correct or empty that cell.")
    return column.values


def _not_numbers(column: Column, lines: Array) -> InputError:
    looks = column.cells.looks()
    is_word = (looks == spelling.WORD) | (looks == spelling.SUFFIXED)
    return InputError(
        f"{_place(column, int(is_word.argmax()), lines)}, which is not a finite number. "
        f"The column holds {WHY_LEFT_OUT[column.kind]}, so leave it out of {option('columns')}."
    )


def _report_guesses(used: list[Column], options: TableOptions) -> None:
    remarks: dict[str, str] = {}
    for column in used:
        remarks = column.remarks | remarks  # one example of each topic is enough
    for remark in remarks.values():
        notify(remark)
    if options.missing is not None:
        return
    names_by_code: dict[float, list[str]] = {}
    for column in used:
        for code in column.gap_codes:
            names_by_code.setdefault(code, []).append(repr(column.name))
    for code, names in names_by_code.items():
        notify(
            f"Counted {code:.7g} as missing in {_listed(names)}: it is a usual code for a gap, "
            f"and lies far from the other values. {option('missing', 'none')} keeps it."
        )


def _require_no_short_rows(raw: RawTable, complete: Array) -> None:
    """A short row does no harm where it is dropped anyway."""
    if len(raw.short_lines):
        kept = np.intersect1d(raw.short_lines, raw.lines[complete])
        if len(kept):
            raise InputError(
                f"Line {kept[0]} has fewer cells than the other rows, and its spaces do not show "
                "which one is blank. Write NA in that cell."
            )


def _report_dropped(names: list[str], values: list[Array], dropped: int) -> None:
    counts = {name: int(np.isnan(column).sum()) for name, column in zip(names, values, strict=True)}
    gappy = [repr(name) for name, count in counts.items() if count]
    total = len(values[0])
    message = f"Dropped {dropped:,} of {total:,} rows with missing values in {_listed(gappy)}."
    worst = max(counts, key=lambda name: counts[name])
    if 2 * dropped > total and len(names) > 1:
        message += f" {worst!r} lacks {counts[worst]:,}, and {option('columns')} can leave it out."
    notify(message)
