"""One side of a table of quotes, read by role."""

from dataclasses import dataclass
from functools import cached_property

import polars as pl

from modelcap.market.chains.columns import PRICE_ROLES, Side
from modelcap.market.files.json_records import GROUP
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table
from modelcap.specs.chain import ChainOptions


@dataclass(frozen=True)
class Fields:
    table: Table
    side: Side
    options: ChainOptions
    report: Report

    def has(self, role: str) -> bool:
        return role in self.side.columns

    def column(self, role: str) -> int:
        return self.side.columns[role]

    def use(self, role: str) -> int:
        """The role's column, noted in the report."""
        column = self.column(role)
        own = self.side.is_call is not None and role in (*PRICE_ROLES, "volume", "symbol")
        prefix = ("call_" if self.side.is_call else "put_") if own else ""
        heading = self.table.heading(column)
        repeats = self.table.headers.count(heading) > 1
        self.report.columns[prefix + role] = f"{heading} (#{column + 1})" if repeats else heading
        return column

    @cached_property
    def unpriced(self) -> pl.Series:
        """The rows with no price of any kind. They may lack anything else too."""
        blank = self.table.rows.is_not_null()
        for role in filter(self.has, PRICE_ROLES):
            blank &= self.table.text(self.column(role)).is_null()
        return blank

    @property
    def groups(self) -> pl.Series | None:
        """In JSON, the keys under which each record stands."""
        headers = self.table.headers
        return self.table.text(headers.index(GROUP)) if GROUP in headers else None

    def by_section(self, values: dict[int, object], dtype: type[pl.DataType]) -> pl.Series:
        """For each row, the value of the last section above it that has one."""
        starts = {-1: None} | {row: value for row, value in values.items() if value is not None}
        section = pl.Series(list(starts)).search_sorted(self.table.rows, "right") - 1
        return pl.Series(list(starts.values()), dtype=dtype).gather(section)
