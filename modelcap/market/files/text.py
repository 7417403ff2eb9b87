"""Delimited text in any encoding."""

import codecs
import csv
import io
import re
from collections import Counter

import charset_normalizer
import polars as pl

from modelcap.errors import InputError
from modelcap.market.files.allowance import Allowance
from modelcap.market.files.sheet import Sheet, check_width

_DELIMITERS = "\t;|,"  # on a tie the first wins: commas also occur inside numbers
_SAMPLE_LINES = 300
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def to_utf8(data: bytes) -> bytes:
    """The same text in UTF-8, with no byte-order mark and with line feeds."""
    encoding = _encoding(data)
    if encoding != "utf-8":
        try:
            data = data.decode(
                encoding, "strict" if encoding.startswith("utf-") else "replace"
            ).encode()
        except UnicodeError as error:
            raise InputError(f"the file is not valid {encoding} text: {error}") from None
    data = data.removeprefix(codecs.BOM_UTF8).rstrip(b"\x00\x1a")
    if b"\x00" in data:
        raise InputError("the file is not text, JSON, Excel, Parquet, gzip or zip")
    return data.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in data else data


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    head = data[:2000]
    for zeros, encoding in ((head[1::2], "utf-16-le"), (head[::2], "utf-16-be")):
        if zeros.count(0) > len(head) / 3:
            return encoding
    if data.isascii():
        return "utf-8"
    try:
        data.decode()
    except UnicodeDecodeError:
        return _code_page(data)
    return "utf-8"


def _code_page(data: bytes) -> str:
    """Code pages agree on digits and signs, so a wrong one garbles names but never a figure."""
    sample = data[:100_000]
    as_utf8 = re.findall(r"[^\x00-\x7f]", sample.decode(errors="replace"))
    if 3 * as_utf8.count("\ufffd") < len(as_utf8):
        return "utf_8"  # with a stray byte, which is then replaced
    # Detection is unreliable on a few accents, and those are nearly always Western.
    if re.search(rb"[\x80-\xff]{4}", sample):
        match = charset_normalizer.from_bytes(sample).best()
        if match is not None and not match.encoding.startswith("utf"):
            return match.encoding
    return "latin-1" if re.search(rb"[\x81\x8d\x8f\x90\x9d]", data) else "cp1252"


def read_delimited(text: bytes, name: str, allowance: Allowance) -> Sheet:
    """Split UTF-8 text into cells. Row numbers are the file's own."""
    rows = text.count(b"\n") + (not text.endswith(b"\n"))
    allowance.take(rows)
    lines = _sample(text)
    if _wrapped(lines):
        text = b"\n".join(_unwrap(line) for line in text.split(b"\n"))
        lines = _sample(text)
    delimiter = max(_DELIMITERS, key=lambda candidate: _regularity(lines, candidate))

    # One spare column shows up any later row that is too long.
    width = 1 + max((len(_split(line, delimiter)) for line in lines), default=0)
    check_width(width)
    allowance.fill(rows, width, len(text))
    return Sheet.of(_cells(text, delimiter, width), name, delimiter=delimiter)


def _sample(text: bytes) -> list[str]:
    lines = text[:1_000_000].decode(errors="ignore").split("\n")[:_SAMPLE_LINES]
    return [line for line in lines if line.strip()]


def _split(line: str, delimiter: str) -> list[str]:
    try:
        return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return [line]


def _regularity(lines: list[str], delimiter: str) -> int:
    """How many lines split into the commonest number of fields, two or more."""
    widths = Counter(len(_split(line, delimiter)) for line in lines)
    return max((count for width, count in widths.items() if width > 1), default=0)


_WRAPPED = re.compile(rb'\s*"((?:[^"]|"")*)"[,;\t\s]*')


def _wrapped(lines: list[str]) -> bool:
    """Whether a spreadsheet took each whole line for one cell and saved it in quotes."""
    return 2 * sum(bool(_WRAPPED.fullmatch(line.encode())) for line in lines) > len(lines)


def _unwrap(line: bytes) -> bytes:
    match = _WRAPPED.fullmatch(line)
    return match[1].replace(b'""', b'"') if match else line


def _cells(text: bytes, delimiter: str, width: int) -> pl.DataFrame:
    schema = {str(index): pl.String for index in range(width)}
    # polars defines its result only for RFC 4180 text, where a quote opens or closes a field.
    mark = re.escape(delimiter)
    stray = f'[^{mark}\n"]"[^{mark}\n"]'.encode()
    if b'"' not in text or not (text.count(b'"') % 2 or re.search(stray, text)):
        try:
            return pl.read_csv(
                text,
                has_header=False,
                separator=delimiter,
                schema=schema,
                missing_columns="insert",
                extra_columns="ignore",
                truncate_ragged_lines=True,
            )
        except pl.exceptions.PolarsError:
            pass
    # Line by line, so that a quote left open cannot swallow the rows after it.
    rows = (_split(line.rstrip("\n"), delimiter) for line in io.StringIO(text.decode()))
    padded = [(row + [""] * width)[:width] for row in rows]
    return pl.DataFrame(padded, schema=schema, orient="row")
