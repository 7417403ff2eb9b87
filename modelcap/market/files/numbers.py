"""Numbers as people write them."""

import re

import polars as pl

from modelcap.specs.files import DecimalMark

_MISSING = (
    r"(?i)^(\.|[-–—]+|\?|n/?a|n\.a\.?|nan|nat|null|none|nil|nd|missing|<na>|<empty>|\\n"  # noqa: RUF001
    r"|#n/a.*|#value!|#nv|#div/0!|#ref!|#num!|#name\?)$"
)
_DECORATION = r"[\s'’%$€£¥₹]|^\+|^=|\"|\b(USD|EUR|GBP|CHF|JPY|INR)\b"  # noqa: RUF001
_NUMERIC = re.compile(r"[-+−($€£]*\s?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?\s?[%)€]?")  # noqa: RUF001
_SCALES = {"K": 1e3, "M": 1e6, "B": 1e9}


def is_number(text: str) -> bool:
    return bool(_NUMERIC.fullmatch(text))


def without_missing(cells: pl.Series) -> pl.Series:
    """Null in place of `.`, `-`, `null` and the other ways to write that there is no value."""
    return pl.select(pl.when(~cells.str.contains(_MISSING)).then(cells)).to_series()


def undecorated(cells: pl.Series) -> pl.Series:
    """Digits, marks and a sign alone; an accountant's brackets become a minus."""
    text = cells.str.replace_all(_DECORATION, "").str.replace("\u2212", "-")
    return text.str.replace(r"^\((.*)\)$", "-$1").str.replace(r"^([\d.,]+)-$", "-$1")


def fits(text: pl.Series, mark: DecimalMark) -> pl.Series:
    """Which undecorated cells are numbers with this decimal mark."""
    point, group = (r"\.", ",") if mark == "point" else (",", r"\.")
    # Groups of two are the Indian lakh and crore.
    whole = rf"(\d+|[1-9]\d{{0,2}}({group}\d{{2,3}})*{group}\d{{3}})"
    return text.str.contains(rf"^-?({whole}({point}\d*)?|{point}\d+)([eE][-+]?\d+|[kKMB])?$")


def evident_mark(text: pl.Series) -> DecimalMark | None:
    """The mark that more of the undecorated cells prove; 1,234 and 1.234 prove nothing."""
    point, comma = fits(text, "point"), fits(text, "comma")
    points, commas = int((point & ~comma).sum()), int((comma & ~point).sum())
    return None if points == commas == 0 else "point" if points >= commas else "comma"


def to_floats(text: pl.Series, mark: DecimalMark) -> pl.Series:
    """Undecorated cells as numbers; null where a cell is none."""
    digits = text.str.replace_all("," if mark == "point" else ".", "", literal=True)
    digits = digits.str.replace(",", ".", literal=True).str.to_uppercase()
    scale = digits.str.tail(1).replace_strict(_SCALES, default=1.0, return_dtype=pl.Float64)
    values = digits.str.strip_chars_end("KMB").cast(pl.Float64, strict=False) * scale
    return pl.select(pl.when(fits(text, mark) & values.is_finite()).then(values)).to_series()
