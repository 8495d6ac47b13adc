"""Reading a table in any supported format, by running the stages in turn."""

import io
import re
import zipfile
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import IO

import numpy as np

from wfqc.io import files
from wfqc.io.tables import arrays, workbook
from wfqc.io.tables.block import cut_table
from wfqc.io.tables.cells import RawTable, Sheet
from wfqc.io.tables.choosing import Reading, choose
from wfqc.io.tables.ending import find_ending
from wfqc.io.tables.header import Header, find_header
from wfqc.io.tables.kinds import type_columns
from wfqc.io.tables.options import TableOptions
from wfqc.io.tables.text.decoding import TextFile, open_text
from wfqc.io.tables.text.sheets import read_rest, read_top
from wfqc.support import limits
from wfqc.support.arrays import Array
from wfqc.support.errors import InputError, notify
from wfqc.support.options import option
from wfqc.support.progress import quietly
from wfqc.targets.table import Table

_GZIP, _ZIP, _OLD_EXCEL = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_NUMPY, _PARQUET = b"\x93NUMPY", b"PAR1"
_JSON = re.compile(rb'(\xef\xbb\xbf)?[\s\[]*\{\s*"[^"\n]*"\s*:')
_CIRCUIT_FORMAT = b'"wfqc.circuit/'
_FIRST_BYTES = 256
_UNIT_ROUNDING = 1e-5

# From a line of the file on: the sheet, and the header of its first table.
SheetReader = Callable[[int, TableOptions], tuple[Sheet, Header]]


def read_table(path: Path, options: TableOptions) -> Table:
    """The table in a file, whose format is told by its first bytes and not by its name."""
    return read_file(path, options).table


def table_from_memory(data: object, options: TableOptions) -> Table:
    """The table in an array, a data frame, or anything else that pandas makes one of."""
    return read_memory(data, options).table


def read_file(path: Path, options: TableOptions) -> Reading:
    """As `read_table`, with an account of every column and of the rows left out."""
    files.require_file(path)
    with path.open("rb") as stream:
        raw = _raw_table(stream, path.name, options)
    return _typed_and_chosen(raw, options)


def read_memory(data: object, options: TableOptions) -> Reading:
    """As `table_from_memory`, with an account of every column and of the rows left out."""
    return _typed_and_chosen(_only_table(data, "This source", options), options)


def is_saved_archive(path: Path) -> bool:
    """Whether the file holds a state, a potential or bare cores, and so is no table."""
    if not zipfile.is_zipfile(path):
        return path.suffix.lower() == ".npz"  # a damaged one, which its own reader describes
    with files.open_zip(path, path.name) as archive:
        return arrays.holds_saved_result(archive.namelist())


def _typed_and_chosen(raw: RawTable, options: TableOptions) -> Reading:
    if not len(raw.lines) or not raw.columns:
        raise InputError("The table has no rows.")
    raw, columns = type_columns(raw, options)
    limits.require_at_most("rows", len(raw.lines), limits.ROWS)
    reading = choose(raw, columns, options)
    _report_vector(reading.table.rows)
    return reading


def _report_vector(rows: Array) -> None:
    """Samples hardly ever have a norm or a sum of exactly 1."""
    if not rows.size or max(rows.max(), -rows.min()) > 1:
        return
    has_unit_norm = abs(np.linalg.norm(rows) - 1) < _UNIT_ROUNDING
    if has_unit_norm or (abs(rows.sum() - 1) < _UNIT_ROUNDING and rows.min() >= 0):
        notify(
            f"These numbers have a {'norm' if has_unit_norm else 'sum'} of 1, but were read as "
            f"{len(rows):,} samples. {arrays.AS_A_VECTOR}"
        )


def _first_bytes(stream: IO[bytes]) -> bytes:
    start = stream.read(_FIRST_BYTES)
    stream.seek(0)
    return start


def _raw_table(stream: IO[bytes], name: str, options: TableOptions) -> RawTable:
    if _first_bytes(stream).startswith(_GZIP):
        stream = io.BytesIO(files.gunzip(stream.read(), name))
    start = _first_bytes(stream)
    if start.startswith(_NUMPY):
        return _only_table(files.read_array(stream, name), name, options)
    if start.startswith(_PARQUET):
        return _only_table(arrays.read_parquet(stream, name), name, options)
    if start.startswith(_ZIP):
        return _table_in_zip(stream, name, options)
    if start.startswith(_OLD_EXCEL):
        raise InputError(f"{name} is an old or encrypted Excel file. Save it as .xlsx or CSV.")
    if _JSON.match(start):
        raise _json_refusal(start, name)
    return _table_in_text(stream, name, options)


def _json_refusal(start: bytes, name: str) -> InputError:
    if _CIRCUIT_FORMAT in start:
        return InputError(f"{name} describes a circuit. Give the .qasm or .qpy file beside it.")
    return InputError(f"{name} is JSON, which is not read as a table. Save it as CSV or Parquet.")


def _only_table(data: object, name: str, options: TableOptions) -> RawTable:
    if options.table not in (None, 1):
        raise InputError(f"{name} holds 1 table(s), so there is no table {options.table}.")
    return arrays.from_memory(data, options)


def _table_in_zip(stream: IO[bytes], name: str, options: TableOptions) -> RawTable:
    with files.open_zip(stream, name) as archive:
        members = archive.namelist()
        if all(member.endswith(".npy") for member in members):
            return arrays.from_memory(arrays.read_npz_table(archive, name, options.table), options)
        if len(members) == 1 and members[0].lower().endswith((".csv", ".tsv", ".txt", ".dat")):
            content = files.read_member(archive, members[0], name)
            return _table_in_text(io.BytesIO(content), name, options)
    if "xl/workbook.xml" not in members:
        raise InputError(f"{name} is a zip archive but no .xlsx workbook. Unpack it first.")
    sheet = workbook.read_sheet(stream, name, options.sheet).with_gaps(options.gap_words)
    return _numbered_table(partial(_worksheet_from, sheet, name), name, options)


def _table_in_text(stream: IO[bytes], name: str, options: TableOptions) -> RawTable:
    file = open_text(stream, name, options.encoding)
    return _numbered_table(partial(_text_from, file), name, options)


def _worksheet_from(
    sheet: Sheet, name: str, line: int, options: TableOptions
) -> tuple[Sheet, Header]:
    comments = {place: text for place, text in sheet.comments.items() if place >= line}
    rest = replace(sheet[int(np.searchsorted(sheet.lines, line)) :], comments=comments)
    return rest, find_header(rest, name, options.header)


def _text_from(file: TextFile, line: int, options: TableOptions) -> tuple[Sheet, Header]:
    top = read_top(file, line, options)
    header = find_header(top.sheet.with_gaps(options.gap_words), file.name, options.header)
    number_count = int(header.number_columns.sum())
    if options.columns is None and number_count > 2 * limits.DIMENSIONS:  # before the long read
        what = f"columns of numbers (see {option('columns')})"
        limits.require_at_most(what, number_count, limits.DIMENSIONS)
    sheet = read_rest(file, top, header.first_row, options)
    return sheet.with_gaps(options.gap_words), header


def _numbered_table(read_from: SheetReader, name: str, options: TableOptions) -> RawTable:
    """Pass over the tables before the one that is wanted, and cut that one out."""
    line = 1
    for passed in range(1, options.table or 1):
        with quietly():
            next_line = find_ending(*read_from(line, replace(options, header=None))).next_line
        if next_line is None:
            raise InputError(
                f"{name} holds {passed} table(s), so there is no table {options.table}."
            )
        line = next_line
    sheet, header = read_from(options.header or line, options)
    ending = find_ending(sheet, header)
    if ending.next_line is not None and options.table is None:
        notify(
            f"{name} holds several tables, and the first was read, down to line "
            f"{sheet.lines[ending.stop - 1]}. {option('table', 2)} reads the next."
        )
    return cut_table(sheet, header, ending, name)
