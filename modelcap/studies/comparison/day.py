"""One model on one day of a test window: its prices, and its VaR against the next day."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from modelcap.arrays import Floats
from modelcap.calibration.objectives import Target
from modelcap.comparison.history import CONTRACT, Day, quotes_of
from modelcap.comparison.tomorrow import ONE_DAY, Tomorrow
from modelcap.models.model import Model
from modelcap.specs.comparison import ComparisonRequest

_OPTIONS_AT_ONCE = 200  # each has a row of scenarios
_RIGHT = pl.when("is_call").then(pl.lit("call")).otherwise(pl.lit("put")).alias("right")


@dataclass(frozen=True)
class DayTest:
    """The quotes and holdings of a day that can be tested, whatever the model."""

    day: Day
    paired: pl.DataFrame  # kept quotes that the next weekday quotes too
    book: pl.DataFrame | None  # the positions' quotes, with `quantity`; None if one is missing

    @classmethod
    def of(cls, day: Day, request: ComparisonRequest) -> "DayTest":
        return cls(day, day.kept.drop_nulls("next_mid"), _book(day, request))

    def figures(self, model: Model, request: ComparisonRequest) -> dict[str, Any]:
        found: dict[str, Any] = {}
        if len(self.day.kept):
            target = Target(quotes_of(self.day.kept))
            found["prices"] = target.prices(target.time_values(model)), target.price_errors(model)
        if not len(self.paired) and self.book is None:
            return found
        tomorrow, curve = Tomorrow(model, request.seed, self.day.date.toordinal()), self.day.curve

        def risk(values: Floats, realised: Floats) -> tuple[Floats, Floats, Floats]:
            return tomorrow.risk(
                values, float(curve.discount(ONE_DAY)), request.confidence, realised
            )

        if len(self.paired):
            sold, realised = -tomorrow.values(quotes_of(self.paired), curve), -_gains(self.paired)
            parts = [
                slice(i, i + _OPTIONS_AT_ONCE) for i in range(0, len(realised), _OPTIONS_AT_ONCE)
            ]
            risks = [risk(sold[:, :, part], realised[part]) for part in parts]
            found["options"] = realised, *map(np.hstack, zip(*risks, strict=True))
        if self.book is not None:
            held = self.book["quantity"].to_numpy()[:, None]
            values, realised = tomorrow.values(quotes_of(self.book), curve), _gains(self.book)
            found["portfolio"] = realised @ held, *risk(values @ held, realised @ held)
        return found

    def tables(self, figures: dict[str, Any], confidences: list[float]) -> dict[str, pl.DataFrame]:
        found = {}
        if "prices" in figures:
            prices, errors = figures["prices"]
            found["errors"] = self.day.kept.select(
                *("date", "expiry", "strike", _RIGHT, "maturity", "moneyness", "mid"),
                model_price=prices,
                model_price_std_error=np.zeros(len(prices)) if errors is None else errors,
                rpe=pl.lit(prices) / pl.col("mid") - 1,
            )
        names = {
            "options": self.paired.select("date", "expiry", "am", "strike", _RIGHT),
            "portfolio": pl.DataFrame({"date": [self.day.date]}),
        }
        for name in names.keys() & figures.keys():
            pnl, var, errors, chances = figures[name]
            levels = [
                names[name].with_columns(
                    confidence=confidence,
                    var=var[level],
                    var_std_error=errors[level],
                    pnl=pnl,
                    probability=chances,
                    failed=-pnl > var[level],
                )
                for level, confidence in enumerate(confidences)
            ]
            found[name] = pl.concat(levels)
        return found


def _gains(quotes: pl.DataFrame) -> Floats:
    return (quotes["next_mid"] - quotes["mid"]).to_numpy()


def _book(day: Day, request: ComparisonRequest) -> pl.DataFrame | None:
    """Options that have expired, or will by the next day, have left the book."""
    held = [
        {"expiry": claim["expiry"], "strike": claim["strike"], "is_call": claim["right"] == "call"}
        | {"quantity": position.quantity}
        for position in request.positions
        if np.busday_count(day.date, (claim := dict(position.claim))["expiry"]) > 1
    ]
    if not held:
        return None
    terms = [name for name in CONTRACT if name != "am"]
    listed = day.listed.drop_nulls("next_mid").unique(terms, keep="last", maintain_order=True)
    book = listed.join(pl.from_dicts(held), on=terms, maintain_order="left_right")
    return book if len(book) == len(held) else None
