"""The largest model risk AVAs on a date, in the layout of COREP template C 32.03."""

from collections.abc import Iterator

import polars as pl
from pydantic import Field
from sqlalchemy import Connection, RowMapping

from app.regulatory.books import BooksOnDate, book_name
from app.regulatory.report import Fields, Report
from app.store import jobs

_LISTED = 20
# Of Delegated Regulation (EU) 2016/101: Article 11, and the Annex.
_REGULATION = {"confidence": 0.9, "aggregation_factor": 0.5}


class ModelRiskAva(Fields):
    """The template's columns in order, then the source. Null is for the bank to fill in."""

    rank: int
    model: str
    risk_category: None = None
    product: str
    observability: None = None
    model_risk_ava: float = Field(title="Model risk AVA")
    """Fair less prudent value of the netted book, before aggregation."""
    of_which_expert_based: float = Field(title="Of which: using the expert-based approach")
    of_which_method_2: float = Field(title="Of which: aggregated using Method 2")
    aggregated_ava_method_2: float = Field(title="Aggregated AVA calculated under Method 2")
    fair_valued_assets: float = Field(title="Fair-valued assets")
    fair_valued_liabilities: float = Field(title="Fair-valued liabilities")
    """As a positive amount."""
    ipv_difference: None = Field(None, title="IPV difference")
    ipv_coverage: None = Field(None, title="IPV coverage")
    adjustment_model_risk: None = Field(None, title="Fair-value adjustment: model risk")
    adjustment_early_termination: None = Field(
        None, title="Fair-value adjustment: early termination"
    )
    day_1_pnl: None = Field(None, title="Day 1 P&L")
    desk: str
    book: str
    job_id: str


class AvaReport(Report):
    name = "ava"
    title = "Model risk AVA, in the layout of COREP C 32.03"
    notes = (
        "A row is the pricing model of one book, with its positions netted. Its figures are those "
        "of the book's latest job that succeeded for the date. The 20 largest are listed, and the "
        "totals cover every book.",
        "The AVA is fair value (FV) less prudent value (PV), at least zero, from a range of "
        "plausible models: Delegated Regulation (EU) 2016/101, Article 11. None is expert-based.",
        "With the aggregation factor a and the expected value EV, Method 1 gives (1 - a)(FV - PV), "
        "and Method 2 gives FV - PV - a(EV - PV), at least zero.",
        "Blank columns hold what only the bank knows. Desk, book and job id are no part of the "
        "template. Match columns to it by name.",
        "Amounts are in the currency of each book's quotes. They are ranked and added without "
        "conversion.",
        "modelcap calculates; it does not certify compliance.",
    )
    row_type = ModelRiskAva

    rows: list[ModelRiskAva]
    method: int
    books: int
    """How many the totals cover; `rows` has the 20 largest."""
    total_ava: float
    total_aggregated_ava: float
    """By `method`."""

    def totals(self) -> list[tuple[str, float]]:
        return [
            ("Books", self.books),
            ("Model risk AVA of all books", self.total_ava),
            (f"Aggregated by Method {self.method}", self.total_aggregated_ava),
        ]


def ava_report(connection: Connection, books: BooksOnDate, method: int) -> AvaReport:
    ranked = sorted(books.jobs, key=lambda job: -_adjustment(job)["ava"])
    return AvaReport(
        date=books.date,
        rows=[_row(connection, job, rank, method) for rank, job in enumerate(ranked[:_LISTED], 1)],
        method=method,
        books=len(ranked),
        total_ava=sum(_adjustment(job)["ava"] for job in ranked),
        total_aggregated_ava=sum(_adjustment(job)[f"method_{method}"] for job in ranked),
        warnings=[*books.warnings, *(text for job in ranked for text in _cautions(job))],
    )


def _adjustment(job: RowMapping) -> dict[str, float]:
    return job["result"]["prudent_valuation"]["book"]


def _row(connection: Connection, job: RowMapping, rank: int, method: int) -> ModelRiskAva:
    adjustment = _adjustment(job)
    values = pl.read_parquet(jobs.table(connection, job, "prudent_valuation"))["fair_value"]
    products = {position["claim"]["type"] for position in job["request"]["positions"]}
    return ModelRiskAva(
        rank=rank,
        model=f"{job['result']['pricing_model']['type']} ({job['label']})",
        product=", ".join(sorted(products)),
        model_risk_ava=adjustment["ava"],
        of_which_expert_based=0.0,
        of_which_method_2=adjustment["ava"] if method == 2 else 0.0,
        aggregated_ava_method_2=adjustment["method_2"] if method == 2 else 0.0,
        fair_valued_assets=float(values.filter(values > 0).sum()),
        fair_valued_liabilities=float(values.filter(values < 0).abs().sum()),
        desk=job["desk"],
        book=job["label"],
        job_id=job["id"],
    )


def _cautions(job: RowMapping) -> Iterator[str]:
    book, result = book_name(job["desk"], job["label"]), job["result"]
    for name, usual in _REGULATION.items():
        if (used := job["request"]["prudent_valuation"][name]) != usual:
            yield f"{book} has the {name} {used:g}, where the regulation has {usual:g}"
    if len(families := result["prudent_valuation"]["families"]) == 1:
        yield f"{book} takes its range of plausible values from {families[0]} models alone"
    if len(result["pricing_models"]) > 1:
        yield (
            f"{book} lists several pricing models; its fair value is that of "
            f"{result['pricing_model']['type']}, which has the greatest charge"
        )
