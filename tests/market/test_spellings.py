"""One table, however it is saved, gives one result or a refusal that names the cause."""

import datetime as dt
import gzip
import io
import json
import zipfile

import polars as pl
import pytest

from modelcap import InputError, read_chain, read_curve, read_positions, read_series
from tests.market.generated import QUOTES, SPOT, as_csv, as_xlsx, plain, plain_rows

DAYS = [dt.date(2024, 1, 10) + dt.timedelta(days) for days in range(6)]
TABLES = {
    "chain": (lambda data: read_chain(data).table.rows(), plain_rows(spot=SPOT, volume=1200)),
    "series": (
        lambda data: read_series(data).table.rows(),
        [["Date", "Open", "Close"], *([day, 4000, 4010.25 + n] for n, day in enumerate(DAYS))],
    ),
    "curve": (
        lambda data: read_curve(data).table.rows(),
        [["Date", "3 Mo", "2 Yr"], *([day, 5.25, 4.5 + n / 8] for n, day in enumerate(DAYS))],
    ),
    "positions": (
        lambda data: sorted(read_positions(data), key=lambda position: position.quantity),
        [
            ["quantity", "type", "right", "strike", "expiry"],
            [-1500, "european", "call", 4100.5, DAYS[0]],
            [2.5, "digital", "put", 3900, DAYS[5]],
            [10, "forward", "", 4000, DAYS[4]],
        ],
    ),
}


def cells(rows, number=str, date=str, text=str):
    def spell(cell):
        kind = date if isinstance(cell, dt.date) else text if isinstance(cell, str) else number
        return kind(cell)

    return [[spell(cell) for cell in row] for row in rows]


def dates_as(pattern):
    return lambda rows: as_csv(cells(rows, date=lambda day: day.strftime(pattern)))


def german(number):
    return f"{number:,}".translate(str.maketrans(",.", ".,"))


def frame(rows):
    return pl.DataFrame(rows[1:], schema=rows[0], orient="row", infer_schema_length=None)


def parquet(rows):
    content = io.BytesIO()
    frame(rows).write_parquet(content)
    return content.getvalue()


def zipped(rows):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("export/first.csv", as_csv(rows[:2]))
        archive.writestr("export/second.csv", as_csv([rows[0], *rows[2:]]))
        archive.writestr("readme.txt", "Generated for a test.")
        archive.writestr("__MACOSX/._first.csv", b"\0\5\26\7")
    return content.getvalue()


def titled(encoding, title):
    return lambda rows: f"{title}\n{as_csv(rows).decode()}".encode(encoding)


SPELLINGS = {
    "byte-order mark": lambda rows: b"\xef\xbb\xbf" + as_csv(rows),
    "UTF-16": lambda rows: as_csv(rows, "\t").decode().encode("utf-16"),
    "UTF-16 without a mark": lambda rows: as_csv(rows).decode().encode("utf-16-be"),
    "Western code page": titled("cp1252", "Données générées €"),
    "Cyrillic code page": titled("cp1251", "Сгенерированные данные для проверки"),
    "Windows line ends": lambda rows: as_csv(rows).replace(b"\n", b"\r\n"),
    "old Mac line ends": lambda rows: as_csv(rows).replace(b"\n", b"\r"),
    "tabs": lambda rows: as_csv(rows, "\t"),
    "pipes": lambda rows: as_csv(rows, "|"),
    "spaces after commas": lambda rows: as_csv(rows).replace(b",", b", "),
    "separator hint": lambda rows: b"sep=;\n" + as_csv(rows, ";"),
    "decimal commas": lambda rows: as_csv(cells(rows, german), ";"),
    "quoted decimal commas": lambda rows: as_csv(cells(rows, german)),
    "thousands separators": lambda rows: as_csv(cells(rows, "{:,}".format)),
    "Swiss thousands": lambda rows: as_csv(cells(rows, lambda x: f"{x:,}".replace(",", "'")), ";"),
    "exponents": lambda rows: as_csv(cells(rows, "{:.12E}".format)),
    "upper case": lambda rows: as_csv(cells(rows, text=str.upper)),
    "titles and footers": lambda rows: as_csv(
        [["Generated"], [], ["Desk", "7"], *rows, [], ["Total", 3], ["Source: none, really"]]
    ),
    "a title with a stray quote": lambda rows: b'The 3" report\n' + as_csv(rows),
    "blank rows": lambda rows: as_csv(x for row in rows for x in (row, [], [""] * len(row))),
    "repeated header": lambda rows: as_csv([*rows[:2], rows[0], *rows[2:]]),
    "blank columns": lambda rows: as_csv(["", *row, ""] for row in rows),
    "columns reversed": lambda rows: as_csv(row[::-1] for row in rows),
    "newest first": lambda rows: as_csv([rows[0], *rows[:0:-1]]),
    "lines in quotes": lambda rows: as_csv(
        [line] for line in as_csv(cells(rows, "{:,}".format)).decode().splitlines()
    ),
    "month first": dates_as("%m/%d/%Y"),
    "day first": dates_as("%d.%m.%y"),
    "month names": dates_as("%d-%b-%Y"),
    "long dates": dates_as("%A, %B %d, %Y"),
    "digits only": dates_as("%Y%m%d"),
    "midnight": dates_as("%Y-%m-%dT00:00:00Z"),
    "spreadsheet serials": lambda rows: as_csv(
        cells(rows, date=lambda day: (day - dt.date(1899, 12, 30)).days)
    ),
    "gzip": lambda rows: gzip.compress(as_csv(rows)),
    "zip of several": zipped,
    "xlsx": lambda rows: as_xlsx({"Notes": [["Generated"]], "Data": [["Title"], [], *rows]}),
    "xlsx of several": lambda rows: as_xlsx({"A": rows[:2], "B": [rows[0], *rows[2:]], "C": []}),
    "Parquet": parquet,
    "JSON records": lambda rows: frame(rows).write_json().encode(),
    "JSON lines": lambda rows: frame(rows).write_ndjson().encode(),
    "JSON arrays": lambda rows: json.dumps(rows, default=str).encode(),
    "JSON columns": lambda rows: json.dumps(
        frame(rows).to_dict(as_series=False), default=str
    ).encode(),
}


@pytest.mark.filterwarnings("ignore:.*(rows were not read|were left out)")
@pytest.mark.parametrize("spelling", SPELLINGS)
@pytest.mark.parametrize("kind", TABLES)
def test_every_spelling_gives_the_same_result(kind, spelling):
    read, rows = TABLES[kind]
    assert read(SPELLINGS[spelling](rows)) == read(as_csv(rows))


def test_a_workbook_keeps_every_digit():
    rows = plain_rows(QUOTES[:14], forward=2005.12345678901, discount=0.99512345678912)
    (expiry,) = read_chain(as_xlsx({"Quotes": rows})).summary.expiries
    assert (expiry.forward, expiry.discount) == (2005.12345678901, 0.99512345678912)


@pytest.mark.parametrize("blank", [".", "-", "null", "N/A", "NaN", "#N/A", ""])
def test_ways_to_write_no_value(blank):
    summary = read_series(f"Date,Close\n2024-01-02,5\n2024-01-03,{blank}\n".encode()).summary
    assert (summary.observations, summary.dropped) == (1, {"missing": 1})


def test_an_ambiguous_date_is_refused_until_the_option_settles_it():
    source = b"Date,Close\n01/02/2024,5\n01/03/2024,6\n"
    with pytest.raises(InputError, match=r"row 2, column 'Date': '01/02/2024'.*date_order"):
        read_series(source)
    assert read_series(source, date_order="day_first").summary.last_date == dt.date(2024, 3, 1)
    assert read_series(source, date_order="month_first").summary.last_date == dt.date(2024, 1, 3)


def test_an_ambiguous_number_is_refused_until_the_option_settles_it():
    source = b"Date;Close\n2024-01-02;1.234\n"
    with pytest.raises(InputError, match=r"row 2, column 'Close': '1.234'.*decimal="):
        read_series(source)
    assert read_series(source, decimal="comma").summary.last_value == 1234
    assert read_series(source, decimal="point").summary.last_value == 1.234


def with_cell(row, column, value):
    rows = plain_rows()
    rows[row - 1][rows[0].index(column)] = value
    return as_csv(rows)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "not text"),
        (b"<html><body>Sign in</body></html>", "HTML"),
        (b'{"quotes": [{"bid": 1,]}', "not valid JSON: line 1, column 23"),
        (b'{"quotes": []}', "no rows"),
        (gzip.compress(plain())[:60], "gzip file is damaged"),
        (as_xlsx({"A": plain_rows()})[:900], "damaged"),
        (b"PAR1 and no more", "Parquet"),
        (plain([]), "header but no rows"),
        (b"Date,Close\n2024-01-02,5\n", "no header row .* strike.*The file has: Date, Close"),
        (with_cell(5, "bid", "1.2x"), "row 5, column 'bid': '1.2x' is not a number"),
        (with_cell(5, "bid", "inf"), "row 5, column 'bid': 'inf' is not a number"),
        (with_cell(5, "ask", "1,5"), "row 5, column 'ask': '1,5' is not a number"),
        (with_cell(6, "strike", -5), "row 6, column 'strike': '-5' is not a positive strike"),
        (with_cell(6, "strike", ""), "row 6, column 'strike': an empty cell"),
        (with_cell(7, "right", "straddle"), "row 7, column 'right': 'straddle' says neither"),
        (with_cell(8, "expiry", "2024-02-30"), "row 8, column 'expiry': '2024-02-30' is not a"),
        (with_cell(29, "date", "soon"), "row 29, column 'date': 'soon' is not a date"),
        (with_cell(1, "ask", "vendita"), "no column gives the ask; name it with columns=ask:"),
        (plain() + b"2024-03-14,2024-04-26,2,100,call,1,2\n", "row 30 has more cells"),
        (plain() + b"2024-03-14,2024-04-26,21", "row 30, column 'right'"),
        (plain(rate=0.5), "could be 0.5% or 50%; give rate_unit"),
        (plain(spot=20), "the spot is 20, but the forwards imply 2000"),
        (plain().replace(b"2024-03-14", b"2025-03-14"), "no usable quote.*28 expired"),
        (plain().replace(b"call", b"C").replace(b"put", b"call").replace(b"C", b"put"), "swapped"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_refusal_names_the_row_column_and_cause(source, message):
    with pytest.raises(InputError, match=message):
        read_chain(source)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rate": "5"}, "rate: .*did you mean 0.05"),
        ({"spot": "nan"}, "spot"),
        ({"as_of": "14/03/2024"}, "as_of: .*YYYY-MM-DD"),
        ({"as_of": "2024-03-15"}, "as_of: the file has no date 2024-03-15, only 2024-03-14"),
        ({"columns": "bid"}, "not role:column"),
        ({"columns": "bid:Geld"}, "no column is called 'Geld'"),
        ({"sheet": "Two"}, "sheet: none is called 'Two'"),
        ({"sopt": 1}, "sopt: unknown field"),
    ],
)
def test_a_bad_option_is_named(options, message):
    with pytest.raises(InputError, match=message):
        read_chain(plain(), **options)
