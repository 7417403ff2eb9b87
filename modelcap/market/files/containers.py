"""Opens a file by what its bytes are, never by its name."""

import gzip
import io
import re
import zipfile
import zlib
from pathlib import Path, PurePosixPath

import fastexcel
import polars as pl
import polars.selectors as cs

from modelcap.errors import InputError
from modelcap.market.files.json_records import read_json
from modelcap.market.files.sheet import Sheet
from modelcap.market.files.text import read_delimited, to_utf8

Source = bytes | str | Path

MAX_UNPACKED_BYTES = 1 << 30
MAX_CELLS = 200_000_000
_MAX_NESTING = 3
_GZIP, _ZIP, _OLD_EXCEL, _PARQUET = b"\x1f\x8b", b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1"
_JSON = re.compile(rb"\s*(\{|\[\s*[\[{\]])")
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


def open_sheets(data: bytes, name: str = "", depth: int = 0) -> list[Sheet]:
    """Every rectangle of cells in the file."""
    if depth > _MAX_NESTING:
        raise InputError(f"the file is packed more than {_MAX_NESTING} times over")
    if data.startswith(_GZIP):
        return open_sheets(_gunzip(data), name, depth + 1)
    if data.startswith(_ZIP):
        return _open_zip(data, depth)
    if data.startswith(_OLD_EXCEL):
        return _open_workbook(data)
    if data.startswith(_PARQUET):
        return [_open_parquet(data, name)]
    if data.startswith(b"%PDF"):
        raise InputError("the file is a PDF; export the table as CSV or Excel")
    text = to_utf8(data)
    if not text or text.isspace():
        raise InputError("the file is empty")
    if re.match(rb"\s*<[!?a-zA-Z]", text) and re.search(rb"</|/>", text[:100_000]):
        raise InputError("the file is HTML or XML; export the table as CSV or Excel")
    return read_json(text, name) if _JSON.match(text) else [read_delimited(text, name)]


def _check_size(size: int) -> None:
    if size > MAX_UNPACKED_BYTES:
        raise InputError(f"the file unpacks to over {MAX_UNPACKED_BYTES >> 20} MB; split it")


def _gunzip(data: bytes) -> bytes:
    unpacked = io.BytesIO()
    with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
        while True:
            try:
                block = stream.read(1 << 22)
            except _ARCHIVE_ERRORS as error:
                raise InputError(f"the gzip file is damaged: {error}") from None
            if not block:
                return unpacked.getvalue()
            unpacked.write(block)
            _check_size(unpacked.tell())


def _open_zip(data: bytes, depth: int) -> list[Sheet]:
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
    except _ARCHIVE_ERRORS as error:
        raise InputError(f"the zip or Excel file is damaged: {error}") from None
    _check_size(sum(member.file_size for member in archive.infolist()))
    names = sorted(archive.namelist())
    if "[Content_Types].xml" in names or "content.xml" in names:
        return _open_workbook(data)
    sheets = []
    for name in names:
        path = PurePosixPath(name)
        hidden = any(part.startswith((".", "__MACOSX")) for part in path.parts)
        if hidden or name.endswith("/") or path.suffix.lower() in {".pdf", ".md", ".html"}:
            continue
        try:
            member = archive.read(name)
        except _ARCHIVE_ERRORS as error:
            raise InputError(f"{name} in the zip file cannot be read: {error}") from None
        try:
            sheets += open_sheets(member, path.stem, depth + 1)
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


def _open_parquet(data: bytes, name: str) -> Sheet:
    try:
        scan = pl.scan_parquet(io.BytesIO(data)).select(~(cs.nested() | cs.binary()))
        if scan.select(pl.len()).collect().item() * len(scan.collect_schema()) > MAX_CELLS:
            raise InputError(f"the Parquet file has over {MAX_CELLS:,} cells; split it")
        records = scan.with_columns(cs.duration().dt.total_days()).collect()
        return Sheet.of_records(records, name)
    except (pl.exceptions.PolarsError, pl.exceptions.PanicException, OSError) as error:
        raise InputError(f"the Parquet file cannot be read: {error}") from None
