"""Request and result of `/v1/calibrations`."""

import datetime as dt
from typing import Literal

from modelcap.specs.base import Date, Name
from modelcap.specs.job import Request, Result, Section, Summary, figure, model_name
from modelcap.specs.market import QuoteFilter
from modelcap.specs.models import Family, ModelSpec

Objective = Literal["price", "relative_price", "implied_vol", "spread"]


class CalibrationRequest(Request):
    """The best fit of one family of models to a chain's out-of-the-money quotes."""

    chain_id: Name
    date: Date | None = None
    """Which day of the chain; by default its last."""
    family: Family
    objective: Objective = "price"
    """The error whose squares are summed: in price, as a fraction of the price, in implied
    volatility, or in bid-ask spreads."""
    filter: QuoteFilter = QuoteFilter()

    def work(self) -> float:
        return 1.0


class CalibrationResult(Result):
    model: ModelSpec
    date: dt.date
    rmse: float
    """Root mean squared error in price, whatever the objective."""
    objective_rmse: float
    """Root mean squared error in the objective's own unit."""
    aic: float
    converged: bool
    on_bounds: dict[str, Literal["lower", "upper"]]
    """The parameters that ended on a bound of the search."""
    quotes_used: int
    quotes_left_out: dict[str, int]
    """Out-of-the-money quotes not used, counted by reason."""
    within_spread: float
    """The share of quotes used whose model price lies between bid and ask."""

    def summary(self) -> Summary:
        headline = (
            f"{model_name(self.model.type)} fits {self.quotes_used:,} quotes of {self.date} "
            f"with an RMSE of {figure(self.rmse)} in price; "
            f"{self.within_spread:.0%} are within bid and ask."
        )
        if not self.converged:
            headline += " The fit did not converge."
        rows = [
            [name, figure(value, 5), self.on_bounds.get(name, "")]
            for name, value in self.model.model_dump(exclude={"type"}).items()
        ]
        return Summary(headline, [Section("Parameters", ["Name", "Value", "On bound"], rows)])
