import csv
import io
import zipfile

import polars as pl

from app.spreadsheets import csv_text, workbook

FORMULAS = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "  =1", "\N{FULLWIDTH EQUALS SIGN}1"]
PLAIN = ["a=b", "007", "{=1+1}", "<r>bold</r>", "https://example.com", 'a "b", c']


def test_a_csv_marks_text_that_would_start_a_formula_and_nothing_else():
    table = pl.DataFrame({"=name": FORMULAS + PLAIN}).with_columns(
        kind=pl.lit("-a", pl.Categorical), loss=-1.5, nested=pl.lit([1, 2])
    )
    header, *rows = csv.reader(io.StringIO(csv_text(table)))
    assert header == ["'=name", "kind", "loss", "nested"]
    assert [row[0] for row in rows] == [f"'{text}" for text in FORMULAS] + PLAIN
    assert rows[0][1:] == ["'-a", "-1.5", "[1,2]"]
    assert table.columns[0] == "=name"


def test_a_workbook_holds_text_as_it_was_given():
    file = io.BytesIO()
    with workbook(file) as book:
        book.add_worksheet().write_column(0, 0, ["text", *FORMULAS, *PLAIN])
    assert pl.read_excel(file.getvalue())["text"].to_list() == FORMULAS + PLAIN
    sheet = zipfile.ZipFile(file).read("xl/worksheets/sheet1.xml")
    assert b"<f" not in sheet
    assert b"hyperlink" not in sheet
