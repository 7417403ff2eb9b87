"""What the options and answers of all uploads share."""

import json
from collections.abc import Mapping
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from modelcap.specs.base import Name, Spec

DateOrder = Literal["day_first", "month_first", "year_first"]
DecimalMark = Literal["point", "comma"]
Unit = Literal["percent", "decimal"]


def _number_from_text(value: object) -> object:
    if not isinstance(value, str):
        return value
    try:
        return float(value)
    except ValueError:
        raise ValueError(f"{value[:40]!r} is not a number") from None


def _lower_case(value: object) -> object:
    return value.strip().lower() if isinstance(value, str) else value


def _mapping_as_text(value: object) -> object:
    if isinstance(value, str) and value.lstrip().startswith("{"):
        value = json.loads(value)
    if isinstance(value, Mapping):
        return ",".join(f"{role}:{name or ''}" for role, name in sorted(value.items()))
    return value


# Options arrive as the text of a query string.
FromText = BeforeValidator(_number_from_text)
AnyCase = BeforeValidator(_lower_case)
ColumnMapping = Annotated[str, Field(max_length=2000), BeforeValidator(_mapping_as_text)]


class FileOptions(Spec):
    """How a file is written. Needed only where a refusal asks for it."""

    columns: ColumnMapping | None = None
    """Columns that are not recognised, as `role:heading,role:heading`; `#3` is the third."""
    sheet: Name | None = None
    """The one worksheet or archive member to read."""
    date_order: Annotated[DateOrder, AnyCase] | None = None
    """How to read a date such as 01/02/24."""
    decimal: Annotated[DecimalMark, AnyCase] | None = None
    """The decimal mark, for a number such as 1,234."""


class FileSummary(Spec):
    """How a file was read."""

    id: str
    columns: dict[str, str] = {}  # noqa: RUF012
    """The heading of the column that was read for each role."""
    conventions: list[str] = []  # noqa: RUF012
    """The units and rules that were applied."""
    dropped: dict[str, int]
    """What was left out, counted by reason."""
    warnings: list[str]
