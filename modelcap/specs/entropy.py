"""Request and result of `/v1/entropy-studies`."""

import datetime as dt
from collections.abc import Hashable
from typing import Annotated, Literal, TypeVar

from pydantic import AfterValidator, ConfigDict, Field, StrictBool

from modelcap.specs.base import Date, Name, Number, Spec, Whole
from modelcap.specs.claims import Digital, European
from modelcap.specs.job import Request, Result, Section, Summary, figure, model_name
from modelcap.specs.market import QuoteFilter

EntropyFamily = Literal["black_scholes", "heston", "merton", "bates"]
Bucket = Literal["all", "0-0.2", "0.2-0.7", "0.7+"]
Measure = Literal["calibration", "recalibration", "aggregate", "aggregate_minimal", "residual"]
BoundedClaim = Annotated[European | Digital, Field(discriminator="type")]
_Interval = Annotated[Whole, Field(ge=1, le=10_000)]
_Item = TypeVar("_Item", bound=Hashable)
_SECONDS = {"black_scholes": 1.0, "heston": 6.0, "merton": 6.0, "bates": 20.0}


def _no_repeats(items: list[_Item]) -> list[_Item]:
    if repeated := [item for item in items if items.count(item) > 1]:
        raise ValueError(f"lists {repeated[0]} more than once")
    return items


class EntropyFilter(QuoteFilter):
    """Which quotes the market's density must price. The defaults are the paper's."""

    min_delta: Annotated[Number, Field(ge=0, le=0.5)] = 0.025
    """Keeps forward deltas between this and one less this, in absolute value."""
    min_volume: Annotated[Number, Field(ge=0)] | None = None  # type: ignore[assignment]
    """Fewest contracts traded. By default any trade at all, on days that have volumes."""


class DensityChoice(Spec):
    date: Date | None = None
    """By default the last date."""
    expiry: Date | None = None
    """By default the one with most quotes."""


class EntropyRequest(Request):
    """Model risk as relative entropy, split into calibration error and recalibration."""

    chain_id: Name
    families: Annotated[list[EntropyFamily], AfterValidator(_no_repeats)] = Field(
        ["black_scholes", "heston"], min_length=1, max_length=4
    )
    recalibrate_every: Annotated[list[_Interval], AfterValidator(_no_repeats)] = Field(
        [1, 3, 5, 10, 63], min_length=1, max_length=20
    )
    """Intervals in trading days, counted as dates of the chain."""
    filter: EntropyFilter = EntropyFilter()
    forward_constraint: StrictBool = True
    """Whether the market's density must also price the forward. The paper's need not."""
    densities: DensityChoice = DensityChoice()
    """The date and expiry of the table `densities`."""
    claims: list[BoundedClaim] = Field([], max_length=50)
    """Claims to give best- and worst-case prices on the last date."""
    previous_job_id: Name | None = None
    """An earlier study with the same settings. Only the dates after its last are computed."""

    def work(self) -> float:
        return sum(_SECONDS[f] for f in self.families) * (1 + len(self.recalibrate_every) / 5)


class Statistics(Spec):
    """Of one measure over dates and expiries."""

    count: int
    mean: float
    median: float
    q75: float
    q90: float
    q95: float
    q99: float


class Choice(Spec):
    family: EntropyFamily
    recalibrate_every: int

    def __str__(self) -> str:
        days = self.recalibrate_every
        interval = "daily" if days == 1 else f"every {days} days"
        return f"{model_name(self.family)} recalibrated {interval}"


class SummaryRow(Choice):
    """An expiry's first day has only `calibration`, so the other measures may be null."""

    bucket: Bucket
    """Years to expiry."""
    calibration: Statistics
    recalibration: Statistics | None
    aggregate: Statistics | None
    aggregate_minimal: Statistics | None
    residual: Statistics | None


class Lowest(Spec):
    """Compared on the dates and expiries that every choice solved. A tie goes to the first."""

    bucket: Bucket
    measure: Literal["aggregate", "calibration"]
    """`calibration` where no expiry has a second day."""
    mean: Choice
    q99: Choice


class PriceBounds(Choice):
    """One claim's prices on the last date, for its seller: the worst case is the highest."""

    claim: BoundedClaim
    budget: float | None = None
    """The aggregate of `budget_expiry`, or on that expiry's first day its calibration error."""
    budget_expiry: dt.date | None = None
    best_case: float | None = None
    price: float | None = None
    """In the model from which the budget is measured."""
    worst_case: float | None = None
    note: str | None = None

    def cells(self) -> list[str]:
        figures = self.budget, self.best_case, self.price, self.worst_case
        names = [str(self.claim), model_name(self.family), str(self.recalibrate_every)]
        return names + ["none" if value is None else figure(value) for value in figures]


class EntropyResult(Result):
    # The interface's field `summary` has the name of every result's method, hence the alias.
    model_config = ConfigDict(serialize_by_alias=True)

    first_date: dt.date
    last_date: dt.date
    underlying: str | None
    slices: int
    """Pairs of a date and an expiry."""
    unsolved: dict[str, int]
    """Rows of `days` that lack figures, counted by reason."""
    not_converged: int
    """Rows of `days` whose search for parameters stopped short."""
    widened_slices: int
    """Slices whose spreads were widened to remove arbitrage."""
    worst_duality_gap: float
    quotes_used: int
    quotes_left_out: dict[str, int]
    rows: list[SummaryRow] = Field(alias="summary")
    lowest: list[Lowest]
    prices: list[PriceBounds]

    def summary(self) -> Summary:
        best, overall = self.lowest[0], [row for row in self.rows if row.bucket == "all"]
        dates = f"{self.first_date} to {self.last_date}"
        if self.first_date == self.last_date:
            dates = str(self.last_date)
        if best.measure == "calibration":
            overall = [r for r in overall if r.recalibrate_every == best.mean.recalibrate_every]
            answer = f"{model_name(best.mean.family)} has the lowest mean calibration error"
        elif best.q99 == best.mean:
            answer = f"aggregate model risk is lowest for {best.mean}, on the mean and at 99%"
        else:
            answer = f"aggregate model risk is lowest on the mean for {best.mean}"
            answer += f", and at 99% for {best.q99}"
        slices = "the one slice" if self.slices == 1 else f"{self.slices:,} slices"
        headline = f"Over {slices} of {dates}, {answer}."
        if self.unsolved:
            headline += f" {sum(self.unsolved.values()):,} rows could not be solved."
        header = ["Family", "Every", "Mean", "Median", "75%", "90%", "95%", "99%"]
        sections = []
        for title, measure in (
            ("Aggregate model risk", "aggregate"),
            ("Calibration error", "calibration"),
            ("Model risk due to recalibration", "recalibration"),
        ):
            rows = [
                [model_name(row.family), str(row.recalibrate_every)]
                + [figure(round(value, 7), 3) for name, value in found if name != "count"]
                for row in overall
                if (found := getattr(row, measure))
            ]
            if rows:
                sections.append(Section(title, header, rows))
        if self.prices:
            header = ["Claim", "Family", "Every", "Budget", "Best case", "Model", "Worst case"]
            sections.append(Section("Prices", header, [price.cells() for price in self.prices]))
        return Summary(headline, sections)
