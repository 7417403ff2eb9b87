"""Opens a file by what its bytes are, never by its name."""

import gzip
import io
import re
import zipfile
import zlib
from functools import reduce
from pathlib import Path, PurePosixPath
from typing import IO

import fastexcel
import polars as pl
import polars.selectors as cs

from modelcap.errors import InputError
from modelcap.market.files.allowance import Allowance
from modelcap.market.files.json_records import read_json
from modelcap.market.files.sheet import Sheet
from modelcap.market.files.text import read_delimited, to_utf8

Source = bytes | str | Path

_BLOCK_BYTES = 1 << 22
_KEPT_UNCHECKED_BYTES = 1 << 26
_MAX_NESTING = 3
_GZIP, _ZIP, _OLD_EXCEL, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_JSON = re.compile(rb"\s*(\{|\[\s*[\[{\]])")
_FILLED_CELL = re.compile(rb'c [^<>]{0,200}?\br="([A-Z]{1,4})(\d{1,10})"[^<>]{0,200}(?<!/)>')
_ARCHIVE_ERRORS = (OSError, EOFError, zlib.error, zipfile.BadZipFile, RuntimeError, ValueError)


def load(source: Source) -> bytes:
    if isinstance(source, bytes | bytearray | memoryview):
        return bytes(source)
    try:
        return Path(source).read_bytes()
    except (OSError, ValueError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {str(source)[:200]!r}: {reason}") from None


def is_packed(data: bytes) -> bool:
    """Whether the file is gzip, zip, Excel or Parquet, and so may be far larger than it looks."""
    return data.startswith((_GZIP, _ZIP, _OLD_EXCEL, _PARQUET))


def open_sheets(data: bytes) -> list[Sheet]:
    """Every rectangle of cells in the file."""
    return _open(data, "", 0, Allowance())


def _open(data: bytes, name: str, depth: int, allowance: Allowance) -> list[Sheet]:
    if depth > _MAX_NESTING:
        raise InputError(f"the file is packed more than {_MAX_NESTING} times over")
    if data.startswith(_GZIP):
        return _open(_gunzip(data, allowance), name, depth + 1, allowance)
    if data.startswith(_ZIP):
        return _open_zip(data, depth, allowance)
    if data.startswith(_OLD_EXCEL):
        return _count_rows(_open_workbook(data), allowance)
    if data.startswith(_PARQUET):
        return [_open_parquet(data, name, allowance)]
    if data.startswith(b"%PDF"):
        raise InputError("the file is a PDF; export the table as CSV or Excel")
    text = to_utf8(data)
    if not text or text.isspace():
        raise InputError("the file is empty")
    if re.match(rb"\s*<[!?a-zA-Z]", text) and re.search(rb"</|/>", text[:100_000]):
        raise InputError("the file is HTML or XML; export the table as CSV or Excel")
    if not _JSON.match(text):
        return [read_delimited(text, name, allowance)]
    allowance.take(text.count(b"{") + text.count(b"["))
    return read_json(text, name)


def _count_rows(sheets: list[Sheet], allowance: Allowance) -> list[Sheet]:
    allowance.take(sum(sheet.cells.height for sheet in sheets))
    return sheets


def _gunzip(data: bytes, allowance: Allowance) -> bytes:
    """A large file is measured first and unpacked again, so that refusing it costs no memory."""
    blocks, size = [], 0
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        while block := _read(stream, _BLOCK_BYTES, "the gzip file is damaged"):
            allowance.unpack(len(block))
            size += len(block)
            if size <= _KEPT_UNCHECKED_BYTES:
                blocks.append(block)
        if size <= _KEPT_UNCHECKED_BYTES:
            return b"".join(blocks)
        stream.seek(0)
        return stream.read(size)


def _read(stream: IO[bytes] | gzip.GzipFile, size: int, trouble: str) -> bytes:
    try:
        return stream.read(size)
    except _ARCHIVE_ERRORS as error:
        raise InputError(f"{trouble}: {error}") from None


def _member(archive: zipfile.ZipFile, name: str) -> bytes:
    """No more than the size that it declares, which is what the allowance was charged."""
    entry, trouble = archive.getinfo(name), f"{name} in the zip file cannot be read"
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        # zipfile unpacks the other methods with no bound.
        raise InputError(f"{trouble}: only the usual compression, deflate, is read")
    try:
        stream = archive.open(entry)
    except _ARCHIVE_ERRORS as error:
        raise InputError(f"{trouble}: {error}") from None
    with stream:
        return _read(stream, entry.file_size + 1, trouble)


def _measure_worksheets(archive: zipfile.ZipFile, allowance: Allowance) -> None:
    """A worksheet is loaded as a full rectangle, however few of its cells are filled."""
    for name in archive.namelist():
        content = _member(archive, name)  # every member, since that checks its declared size
        if "worksheets/" not in name:
            continue
        rows, names = 0, set()
        for cell in _FILLED_CELL.finditer(content):
            rows = max(rows, int(cell[2]))
            names.add(cell[1])
        last = max(names, key=lambda letters: (len(letters), letters), default=b"")
        columns = reduce(lambda number, letter: 26 * number + letter - ord("A") + 1, last, 0)
        allowance.take(rows)
        allowance.fill(rows, columns, len(content))


def _open_zip(data: bytes, depth: int, allowance: Allowance) -> list[Sheet]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _ARCHIVE_ERRORS as error:
        raise InputError(f"the zip or Excel file is damaged: {error}") from None
    allowance.unpack(sum(member.file_size for member in archive.infolist()))
    names = sorted(archive.namelist())
    if "[Content_Types].xml" in names or "content.xml" in names:
        _measure_worksheets(archive, allowance)
        sheets = _open_workbook(data)
        return sheets if "xl/workbook.xml" in names else _count_rows(sheets, allowance)
    sheets = []
    for name in names:
        path = PurePosixPath(name)
        hidden = any(part.startswith((".", "__MACOSX")) for part in path.parts)
        if hidden or name.endswith("/") or path.suffix.lower() in {".pdf", ".md", ".html"}:
            continue
        member = _member(archive, name)
        try:
            sheets += _open(member, path.stem, depth + 1, allowance)
        except InputError as error:
            raise InputError(f"{name} in the zip file: {error}") from None
    if not sheets:
        raise InputError("the zip file holds no data file")
    return sheets


def _open_workbook(data: bytes) -> list[Sheet]:
    try:
        book = fastexcel.read_excel(data)
        return [_open_worksheet(book, name) for name in book.sheet_names]
    except fastexcel.FastExcelError as error:
        reason = str(error).splitlines()[0]
        raise InputError(f"the Excel file cannot be read: {reason}") from None


def _open_worksheet(book: fastexcel.ExcelReader, name: str) -> Sheet:
    text = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="string").to_polars()
    exact = book.load_sheet(name, header_row=None, skip_rows=0, dtypes="float").to_polars()
    # As text, fastexcel rounds numbers to nine decimals.
    rounded = r"^-?\d+\.\d{7,9}$|^-?0(\.0\d*)?$"
    columns = [
        pl.when(cells.str.contains(rounded) & (numbers != 0))
        .then(numbers.cast(pl.String))
        .otherwise(cells)
        .alias(cells.name)
        for cells, numbers in zip(text, exact, strict=True)
    ]
    return Sheet.of(pl.select(columns), name)


def _open_parquet(data: bytes, name: str, allowance: Allowance) -> Sheet:
    try:
        scan = pl.scan_parquet(io.BytesIO(data)).select(~(cs.nested() | cs.binary()))
        rows, columns = scan.select(pl.len()).collect().item(), len(scan.collect_schema())
        allowance.take(rows)
        allowance.fill(rows, columns, rows * columns)
        records = scan.with_columns(cs.duration().dt.total_days()).collect()
        return Sheet.of_records(records, name)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"the Parquet file cannot be read: {error}") from None
