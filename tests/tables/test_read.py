import csv
import gzip
import io
import zipfile
from datetime import UTC, datetime
from zoneinfo import ZoneInfo

import numpy as np
import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from goldenhour.base.errors import InputError
from goldenhour.tables.columns import Column
from goldenhour.tables.options import DateOrder, DecimalMark, TableOptions
from goldenhour.tables.read import read_table
from goldenhour.tables.table import table_of
from goldenhour.tables.write import write_csv
from tests.support.files import write

NAME, VALUE = Column("name"), Column("day_population")
BENGALI = str.maketrans("0123456789", "০১২৩৪৫৬৭৮৯")
ROWS = st.lists(
    st.tuples(st.from_regex(r"[A-S][a-zé ;,\"]{0,8}[a-z]", fullmatch=True), st.integers(0, 10**9)),
    min_size=2,
    max_size=6,
)


def lakhs(text):
    whole, point, cents = text.partition(".")
    pairs = [whole[:-3][max(end - 2, 0) : end] for end in range(len(whole[:-3]), 0, -2)]
    return ",".join([*pairs[::-1], whole[-3:]]) + point + cents


def values(path, options=None):
    table = read_table(path, options, expect=[NAME, VALUE])
    return table.text(table.require(NAME)), table.numbers(table.require(VALUE)).tolist()


@settings(max_examples=150)
@given(
    rows=ROWS,
    separator=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    style=st.sampled_from(["plain", "comma", "thousands", "lakh", "bengali"]),
    header=st.sampled_from(["day_population", "Day Population", " DAY-POPULATION "]),
    extras=st.sets(st.sampled_from(["title", "gap", "total"])),
)
def test_the_same_data_reads_the_same_however_it_was_saved(
    tmp_path, rows, separator, encoding, style, header, extras
):
    def spelled(cents):
        plain = f"{cents / 100:.2f}"
        styles = {
            "comma": plain.replace(".", ","),
            "thousands": f"{cents / 100:,.2f}",
            "lakh": lakhs(plain),
        }
        return (
            styles | ({"bengali": plain.translate(BENGALI)} if encoding != "cp1252" else {})
        ).get(style, plain)

    lines = [["Census of 2011"], []] * ("title" in extras) + [["Name", header]]
    for name, cents in rows:
        lines += [[name, spelled(cents)]] + [["", ""]] * ("gap" in extras)
    lines += [["Total", spelled(sum(cents for _, cents in rows))]] * ("total" in extras)
    csv.writer(text := io.StringIO(), delimiter=separator).writerows(lines)
    expected = [name for name, _ in rows], [cents / 100 for _, cents in rows]
    assert values(write(tmp_path / "a.csv", text.getvalue(), encoding)) == expected


@given(st.binary(max_size=200) | st.text('ab,;\t\n"1.', max_size=60).map(str.encode))
def test_any_bytes_are_read_or_refused_in_words(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(b"name,day_population\n" + data)
    try:
        names, numbers = values(tmp_path / "a.csv")
        assert len(names) == len(numbers)
    except InputError as error:
        assert "a.csv" in str(error)


def test_workbooks_and_archives(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes"])
    for row in (["A title"], [], ["Name", "Day population"], ["রমনা", 1234.5]):
        (book["Data"] if "Data" in book else book.create_sheet("Data")).append(row)
    book.save(tmp_path / "a.xlsx")
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.writestr(
            "inner/a.csv.gz", gzip.compress("name,day_population\nরমনা,1234.5\n".encode())
        )
    assert values(tmp_path / "a.xlsx") == values(tmp_path / "a.zip") == (["রমনা"], [1234.5])
    nested = b"name\n"
    for _ in range(6):
        nested = gzip.compress(nested)
    (tmp_path / "deep.gz").write_bytes(nested)
    with pytest.raises(InputError, match="limit"):
        values(tmp_path / "deep.gz")


def test_an_unclear_number_or_date_names_the_option_that_settles_it(tmp_path):
    path = write(tmp_path / "a.csv", "name;day_population\na;1.234\n")
    with pytest.raises(InputError, match="--decimal"):
        values(path)
    assert values(path, TableOptions(decimal=DecimalMark.COMMA))[1] == [1234]
    with pytest.raises(InputError, match="--date-order"):
        table_of("log", {"time": ["01/02/2024 10:00"]}).times(UTC)
    read = table_of(
        "log", {"time": ["01/02/2024 10:00"]}, TableOptions(date_order=DateOrder.DMY)
    ).times(UTC)
    assert read[0] == datetime(2024, 2, 1, 10, tzinfo=UTC).timestamp()


@pytest.mark.parametrize(
    "text",
    [
        "2024-03-25 18:00",
        "2024-03-25T12:00:00Z",
        "25/03/2024 6:00 PM",
        "3/25/2024 18:00",
        "25-Mar-2024 18:00:00",
        "1711368000",
        "1711368000000",
        "45376.75",
        "২০২৪-০৩-২৫ ১৮:০০",
    ],
)
def test_the_usual_spellings_of_one_time(text):
    assert table_of("log", {"time": [text]}).times(ZoneInfo("Asia/Dhaka"))[0] == pytest.approx(
        1711368000, abs=0.01
    )


def test_full_width_digits_and_marks():
    table = table_of(
        "a", {"lat": ["－２３．７８１２"], "lon": ["９０．５"], "n": ["１，２００．５"]}
    )
    assert [*map(float, (*np.concatenate(table.points()), *table.numbers("n")))] == [
        -23.7812,
        90.5,
        1200.5,
    ]


def test_ids_join_and_exported_text_is_never_a_formula(tmp_path):
    assert set(table_of("a", {"id": ["7", "07", "7.0", "7.00E+00", "৭"]}).ids("id")) == {"7"}
    names = ["=1+1", "+x", "-x", "@x"]
    write_csv(tmp_path / "a.csv", ["name", "day_population"], [[each, -1.5] for each in names])
    assert all(line.startswith("'") for line in (tmp_path / "a.csv").read_text().splitlines()[1:])
    assert values(tmp_path / "a.csv") == (names, [-1.5] * 4)
