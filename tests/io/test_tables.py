import csv
import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wfqc
from tests.helpers import EXAMPLES
from wfqc.io.tables.options import TableOptions
from wfqc.io.tables.reading import read_table
from wfqc.support import limits

ROWS = np.array([[1234.5, -0.25], [7.125, 3.0], [20001.75, 0.5], [18.0, 12.0]])
CLEAN = "größe,Body Mass\n1234.5,-0.25\n7.125,3.0\n20001.75,0.5\n18.0,12.0\n"
GERMAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture(scope="module")
def read(tmp_path_factory):
    path = tmp_path_factory.mktemp("tables") / "table.dat"

    def from_content(content, **options):
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, TableOptions(**options))

    return from_content


def saved(write):
    stream = io.BytesIO()
    write(stream)
    return stream.getvalue()


def workbook(stream):
    book = openpyxl.Workbook()
    book.active.append(["Read me first"])
    page = book.create_sheet("data")
    for row in (["Survey"], [], [None, "größe", "Body Mass"], *([None, *r] for r in ROWS.tolist())):
        page.append(row)
    book.save(stream)


FRAME = pd.DataFrame(ROWS, columns=["größe", "Body Mass"])
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "unmarked utf-16": CLEAN.encode("utf-16-le"),
    "windows": CLEAN.replace("\n", "\r\n").encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode()),
    "decimal commas": GERMAN,
    "thousands": GERMAN.replace("1234", "1.234").replace("20001", "20\u202f001"),
    "quoted thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "sep line": "sep=;\n" + GERMAN,
    "titles": "Survey, all sites,\nYear,2024,\n\n" + CLEAN.replace("\n", ",site\n"),
    "units row": CLEAN.replace("Mass\n", "Mass\ncm,kg\n"),
    "units row with a dash": CLEAN.replace("Mass\n", "Mass\n-,kg\n"),
    "units in cells": "größe,Body Mass\n" + "".join(f"{a} cm,{b}\n" for a, b in ROWS),
    "empty rows and a total": CLEAN.replace("\n7", "\n\n,\n7") + "Total,15.25\n",
    "missing values": CLEAN + "NA,1\n2,#N/A\n-,null\n3,\n",
    "padding": CLEAN.replace(",", " ,  "),
    "NumPy's header": "# größe\tBody Mass\n" + CLEAN.replace(",", "\t").split("\n", 1)[1],
    "R's row names": '"größe" "Body Mass"\n'
    + "".join(f'"{n}" {a} {b}\n' for n, (a, b) in enumerate(ROWS)),
    "a first row of gaps": CLEAN.replace("Mass\n", "Mass\nNA,NA\n"),
    "other delimiters in text": FRAME.assign(tags="x;y|1.5").to_csv(index=False),
    "binary column": saved(FRAME.assign(shape=b"\xff\x00").to_parquet),
    "an index": FRAME.to_csv(),
    "other columns": FRAME.assign(user_id=[9, 4, 7, 1], day="2024-01-05", kind="a b").to_csv(
        index=False
    ),
    "xlsx": saved(workbook),
    "parquet": saved(FRAME.to_parquet),
}


@pytest.mark.parametrize("name", VARIANTS)
def test_a_file_as_people_save_it_reads_like_the_clean_one(read, name):
    table = read(VARIANTS[name])
    assert table.names == ("größe", "Body Mass")
    np.testing.assert_array_equal(table.rows, ROWS)


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.split("\n", 1)[1],
        saved(lambda s: np.save(s, ROWS)),
        saved(lambda s: np.savetxt(s, ROWS)),
    ],
    ids=["csv", "npy", "savetxt"],
)
def test_unnamed_columns(read, content):
    table = read(content)
    assert table.names == ("x0", "x1")
    np.testing.assert_array_equal(table.rows, ROWS)


def test_names_match_loosely_and_skipped_columns_are_named(read):
    assert read(CLEAN, columns=["body_mass", " GRÖSSE"]).names == ("Body Mass", "größe")
    with pytest.warns(
        wfqc.Notice, match=r"'user_id' \(an identifier\), 'day' \(dates\), 'kind' \(text"
    ):
        read(VARIANTS["other columns"])
    assert read("масса,b\n1.5,2\n2.5,1\n".encode("cp1251"), encoding="cp1251").names[0] == "масса"


def test_names_that_are_numbers(read):
    body = "".join(f"{0.1 * n},{0.5 - 0.01 * n}\n" for n in range(12))
    assert read("2019,2020\n" + body).names == ("2019", "2020")
    assert read("1,0.25\n" + body, header=1).names == ("1", "0.25")
    with pytest.warns(wfqc.Notice, match="no header.*`header`"):
        assert len(read("1,0.25\n" + body).rows) == 13
    assert read("# a b\n" + body.replace(",", " "), columns=["a"]).rows[1, 0] == 0.1


@pytest.mark.parametrize("content", ["a\tb\n1,234\t5\n2,500\t7\n", 'a,b\n"1,234",5\n"2,500",7\n'])
def test_an_ambiguous_mark_names_the_option(read, content):
    with pytest.raises(wfqc.InputError, match=r"'1,234' in row 2.*`decimal="):
        read(content)
    assert [read(content, decimal=mark).rows[0, 0] for mark in ",."] == [1.234, 1234]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN.replace("7.125", "seven"), "'seven' in row 3"),
        (CLEAN.replace("7.125", "inf"), "finite"),
        (CLEAN.replace("7.125", "7,125"), "Line 3.*more cells"),
        (CLEAN.replace("Body Mass", "größe"), "2 columns are named"),
        ("a,b\n", "no rows"),
        (gzip.compress(CLEAN.encode())[:-12], "damaged gzip"),
        (VARIANTS["parquet"][:-20], "Parquet"),
        (VARIANTS["xlsx"][:-50], "damaged"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not a text file"),
    ],
    ids=range(9),
)
def test_bad_tables_are_named(read, content, message):
    with pytest.raises(wfqc.InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b'{\n "format": "wfqc.circuit/1",\n "axes": [\n' + b"1,\n" * 30, "Give the .qasm"),
        (b'\xef\xbb\xbf[{"a": 1, "b": 2},\n' + b'{"a": 3, "b": 4},\n' * 30, "is JSON"),
    ],
)
def test_json_is_not_taken_for_a_table(read, content, message):
    with pytest.raises(wfqc.InputError, match=message):
        read(content)


def test_limits_and_archives_that_unpack_to_far_more(read, monkeypatch):
    zeros = bytes(2**26 + 1)

    def bomb(stream):
        with zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as archive:
            archive.writestr("xl/workbook.xml", zeros)

    for content in (gzip.compress(zeros), saved(bomb)):
        with pytest.raises(wfqc.InputError, match="unpack"):
            read(content)
    monkeypatch.setattr(limits, "ROWS", 100)
    with pytest.raises(wfqc.InputError, match="limit is 100"):
        read("a\n" + "1.5\n" * 400)


numbers = st.floats(-1e9, 1e9).filter(lambda x: x % 1 and len(repr(x).split(".")[-1]) != 3)


@given(
    rows=st.lists(st.tuples(numbers, numbers), min_size=2, max_size=8),
    dialect=st.sampled_from([",.", ";,", ";.", "\t,", "\t.", "|."]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    newline=st.sampled_from(["\n", "\r\n", "\r"]),
    title=st.sampled_from(["", "Export", "# by a logger, v2"]),
)
def test_numbers_survive_any_dialect_exactly(read, rows, dialect, encoding, newline, title):
    body = [dialect[0].join(repr(x).replace(".", dialect[1]) for x in row) for row in rows]
    table = read(newline.join([title, f"é{dialect[0]}b", *body]).encode(encoding))
    assert (table.names, table.rows.tolist()) == (("é", "b"), [list(row) for row in rows])


@given(st.binary(max_size=60) | st.text(',;\t"\n 01.e-a#', max_size=40))
def test_any_bytes_give_a_table_or_a_clear_error(read, content):
    try:
        rows = read(content).rows
    except wfqc.InputError:
        rows = np.zeros((0, 0))
    assert rows.ndim == 2
    assert np.isfinite(rows).all()


def test_an_untidy_file_gives_the_same_state(tmp_path):
    clean = (EXAMPLES / "penguins.csv").read_text()
    untidy = "Penguins\n\n" + clean.replace(",", ";").replace(".", ",").replace("bill_l", "Bill L")
    (tmp_path / "untidy.csv").write_bytes(untidy.encode("utf-16"))
    first, second = (
        wfqc.evolve(wfqc.load(source, columns=["bill_length_mm"]))
        for source in (EXAMPLES / "penguins.csv", tmp_path / "untidy.csv")
    )
    np.testing.assert_array_equal(first.cores[0], second.cores[0])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_problem_files_from_windows(tmp_path, encoding):
    text = (EXAMPLES / "mixture-2d.toml").read_text().replace("\n", "\r\n")
    (tmp_path / "problem.toml").write_bytes(text.encode(encoding))
    assert wfqc.load(tmp_path / "problem.toml").grid == wfqc.load(EXAMPLES / "mixture-2d.toml").grid


def test_names_stay_text_in_every_output(tmp_path, rng):
    names = ["=1+1 $\\frac{$", '<script>"x";\nqubit q;']
    result = wfqc.run(pd.DataFrame(rng.normal(size=(300, 2)), columns=names), tmp_path)
    page = (tmp_path / "report.html").read_text()
    assert "<script" not in page
    assert "&lt;script&gt;" in page
    assert "<script" not in result._repr_html_()
    assert "script" not in (tmp_path / "prep.qasm").read_text()
    wfqc.save(wfqc.sample(result.state, 2), tmp_path / "rows.csv")
    with open(tmp_path / "rows.csv", newline="") as stream:
        assert next(csv.reader(stream)) == ["'" + names[0], names[1]]
