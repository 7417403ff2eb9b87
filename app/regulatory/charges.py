"""Each book's capital charge on a date."""

from typing import Literal

from sqlalchemy import RowMapping

from app.regulatory.books import BooksOnDate
from app.regulatory.report import Fields, Report
from modelcap.specs.job import Estimate


class BookCharge(Fields):
    desk: str
    book: str
    positions: int
    pricing_model: str
    """Of several, the one with the greatest charge."""
    premium: float
    """Positive when short."""
    capital_charge: Estimate
    """After the best static hedge."""
    upfront_cost: float
    """Of that hedge, beyond its value in the pricing model. It is not in the charge."""
    as_hedged: Estimate
    """The same measure with the static hedge that the desk holds."""
    measure: Literal["es", "var"]
    confidence: float
    horizon: float
    job_warnings: int
    """How many warnings the job gave."""
    job_id: str


class ChargesReport(Report):
    name = "charges"
    title = "Capital charge for model risk by book"
    notes = (
        "A book's figures are those of its latest job that succeeded for the date: the market date "
        "of its chain or, with no chain, the day of submission in UTC.",
        "The charge is the expected shortfall (es) or value at risk (var) of the hedging loss over "
        "the horizon in years, after the best static hedge and before that hedge's upfront cost. "
        "As hedged is the same measure with the static hedge that the desk holds.",
        "The total allows for no diversification. Its standard error is the sum of the books', "
        "which is an upper bound, since books may share random numbers.",
        "Amounts are in the currency of each book's quotes. They are added without conversion.",
        "The charge is no valuation adjustment: the model risk AVA is reported apart.",
    )
    row_type = BookCharge

    rows: list[BookCharge]
    total: Estimate | None
    """The sum, with an upper bound on its error. Null if measures or confidence levels differ."""

    def totals(self) -> list[tuple[str, float]]:
        if self.total is None:
            return []
        return [
            ("Total capital charge", self.total.value),
            ("Its standard error, at most", self.total.std_error),
        ]


def charges_report(books: BooksOnDate) -> ChargesReport:
    rows, warnings = [_row(job) for job in books.jobs], list(books.warnings)
    total: Estimate | None = Estimate(
        value=sum(row.capital_charge.value for row in rows),
        std_error=sum(row.capital_charge.std_error for row in rows),
    )
    if len({(row.measure, row.confidence) for row in rows}) > 1:
        total = None
        warnings.append("there is no total, since the books differ in measure or confidence")
    return ChargesReport(date=books.date, rows=rows, total=total, warnings=warnings)


def _row(job: RowMapping) -> BookCharge:
    result = job["result"]
    level, measure = result["levels"][0], result["measure"]
    return BookCharge(
        desk=job["desk"],
        book=job["label"],
        positions=len(job["request"]["positions"]),
        pricing_model=result["pricing_model"]["type"],
        premium=result["premium"],
        capital_charge=result["capital_charge"],
        upfront_cost=level["optimal"][f"rho_{measure}"]["upfront_cost"],
        as_hedged=level["as_hedged"][measure],
        measure=measure,
        confidence=level["confidence"],
        horizon=result["horizon"],
        job_warnings=len(job["warnings"]),
        job_id=job["id"],
    )
