"""What a reader tells the user about a file."""

from collections import Counter
from dataclasses import dataclass, field

import polars as pl


@dataclass
class Report:
    columns: dict[str, str] = field(default_factory=dict)
    dropped: Counter[str] = field(default_factory=Counter)
    conventions: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def state(self, convention: str) -> None:
        """Record how something was read."""
        if convention not in self.conventions:
            self.conventions.append(convention)

    def warn(self, warning: str) -> None:
        """Record something that the user should check."""
        if warning not in self.warnings:
            self.warnings.append(warning)

    def drop(self, rows: pl.DataFrame, reason: str, unwanted: pl.Expr) -> pl.DataFrame:
        """The rows without the unwanted ones, which are counted under `reason`."""
        mask = rows.select(unwanted.fill_null(False)).to_series()
        if not mask.any():
            return rows
        kept = rows.filter(~mask)
        self.dropped[reason] += rows.height - kept.height
        return kept

    def drop_counts(self) -> str:
        return ", ".join(f"{count:,} {reason}" for reason, count in self.dropped.most_common())
