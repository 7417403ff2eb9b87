"""The comparison, from request to result: fit on each window, test on the next."""

from collections import defaultdict
from collections.abc import Callable

import numpy as np
import polars as pl

from modelcap.calibration.fitting import fit_family
from modelcap.comparison import errors
from modelcap.comparison.history import Day, read_history, trades_at_weekends
from modelcap.comparison.window import Window, day_by_day
from modelcap.errors import InputError, naming
from modelcap.market import Chain
from modelcap.measures.backtests import backtest, kuiper, power_warning
from modelcap.models import FAMILIES
from modelcap.models.model import Model
from modelcap.parallel import map_parts
from modelcap.specs.comparison import ComparisonRequest, ComparisonResult, ModelFigures, VarTests
from modelcap.studies.comparison.day import DayTest
from modelcap.studies.study import Data, Outcome, Progress, stage


def run(request: ComparisonRequest, data: Data, progress: Progress) -> Outcome:
    chain, size = data.require_chain(), request.window_days
    if len(chain.dates) <= size:
        raise InputError(
            f"window_days: a window of {size} needs a history of at least {size + 1} dates, "
            f"and the chain has {len(chain.dates)}"
        )
    _require_listed(request, chain)
    days, left_out = read_history(chain, request.filter)
    starts, warnings = _usable_windows(request, days)
    if trades_at_weekends(chain.dates):
        warnings.append(
            "the chain trades at weekends, but a day of the VaR is a weekday's share of the year, "
            "so the VaR is about a fifth too high"
        )
    fits, models = _fit(request, days, starts, stage(progress, 0.02, 0.6, "fitting each window"))

    tests = {number: DayTest.of(days[number], request) for _, number in models}
    found = map_parts(
        lambda key: tests[key[1]].figures(models[key], request),
        list(models),
        stage(progress, 0.6, 1.0, "pricing and revaluing out of sample"),
    )
    parts = defaultdict(list)
    for (family, number), figures in zip(models, found, strict=True):
        for name, table in tests[number].tables(figures, request.confidence).items():
            parts[name].append(table.insert_column(0, pl.Series("family", [family] * len(table))))
    tables = {name: pl.concat(parts[name]) for name in sorted(parts)}
    if "errors" not in tables:
        raise InputError("filter: no quote is left in the windows that would be tested")

    each = _figures(request, tables, fits)
    skipped = [test.day.date for test in tests.values() if test.day.weekdays > 1]
    result = ComparisonResult(
        models=each,
        windows=len(starts),
        quotes_tested=len(tables["errors"]) // len(each),
        quotes_left_out=left_out,
        days_skipped=skipped,
    )
    tables |= {"parameters": fits, "error_buckets": errors.buckets(tables["errors"])}
    if "options" in tables:
        by_day = tables["options"].group_by("family", "confidence", "date", maintain_order=True)
        tables["failures"] = by_day.agg(options=pl.len(), failures=pl.col("failed").sum())
    return Outcome(result, tables, warnings + _cautions(request, result, list(tests.values())))


def _require_listed(request: ComparisonRequest, chain: Chain) -> None:
    """Or a slip in one position would leave it out of the book, or the book out of the test."""
    if not request.positions:
        return
    listed = set(chain.table.select("expiry", "strike", "is_call").unique().iter_rows())
    for index, position in enumerate(request.positions):
        claim = dict(position.claim)
        expiry, strike, is_call = claim["expiry"], claim["strike"], claim["right"] == "call"
        if (expiry, strike, is_call) not in listed:
            nearest = min(
                listed,
                key=lambda one: (
                    abs(one[0] - expiry),
                    one[2] != is_call,
                    abs(one[1] - strike),
                    one,
                ),
            )
            raise InputError(
                f"positions[{index}]: the chain never quotes this option; the nearest is the "
                f"{'call' if nearest[2] else 'put'} at {nearest[1]:g} expiring on {nearest[0]}"
            )


def _usable_windows(request: ComparisonRequest, days: list[Day]) -> tuple[list[int], list[str]]:
    size, starts, warnings = request.window_days, [], []
    needed = max(len(FAMILIES[family].parameters) for family in request.families)
    for start in range(0, len(days) - size, size):
        if sum(len(day.kept) for day in days[start : start + size]) >= needed:
            starts.append(start)
        else:
            warnings.append(f"the window from {days[start].date} has too few quotes to be fitted")
    if not starts:
        raise InputError(f"filter: no window has the {needed} quotes that a fit needs")
    return starts, warnings


def _fit(
    request: ComparisonRequest,
    days: list[Day],
    starts: list[int],
    progress: Callable[[float], None],
) -> tuple[pl.DataFrame, dict[tuple[str, int], Model]]:
    """A table of the fits, and each family's model on each day that follows a window."""
    size = request.window_days

    def fit(part: tuple[str, int]) -> dict:
        family, start = part
        window = Window(days[start : start + size])
        with naming(f"the window from {days[start].date}"):
            found = fit_family(FAMILIES[family], window)
        return {
            "family": family,
            "first_date": days[start].date,
            "last_date": days[start + size - 1].date,
            "quotes": len(window),
            "parameters": found.model.named_values,
            "srpe": found.mse,
            "converged": found.converged,
            "notes": "; ".join(found.warnings) or None,
        }

    parts = [(family, start) for family in request.families for start in starts]
    fits = list(map_parts(fit, parts, progress))
    models: dict[tuple[str, int], Model] = {}
    for (family, start), row in zip(parts, fits, strict=True):
        fitted = FAMILIES[family](list(row["parameters"].values()))
        onwards = list(day_by_day(fitted, days[start : start + 2 * size]))[size:]
        models |= {(family, start + size + i): model for i, model in enumerate(onwards)}
    table = pl.from_dicts(fits, infer_schema_length=None, schema_overrides={"notes": pl.String})
    return table, models


def _figures(
    request: ComparisonRequest, tables: dict[str, pl.DataFrame], fits: pl.DataFrame
) -> list[ModelFigures]:
    own = {family: tables["errors"].filter(family=family) for family in request.families}
    arpe = {family: errors.statistics(own[family]["rpe"].abs()) for family in own}
    ranking = sorted(own, key=lambda family: arpe[family].median)
    return [
        ModelFigures(
            family=family,
            rank=ranking.index(family) + 1,
            rpe=errors.statistics(own[family]["rpe"]),
            arpe=arpe[family],
            regression=errors.regression(own[family]),
            windows_not_converged=len(fits.filter(family=family, converged=False)),
            **dict(_var_tests(tables.get("options"), family, request.confidence)),
            portfolio=(
                _var_tests(tables.get("portfolio"), family, request.confidence)
                if request.positions
                else None
            ),
        )
        for family in own
    ]


def _var_tests(table: pl.DataFrame | None, family: str, confidences: list[float]) -> VarTests:
    """Christoffersen's test follows each holding from one weekday to the next."""
    if table is None:
        return VarTests(backtests=[], kuiper=None)
    holding = [name for name in ("expiry", "am", "strike", "right") if name in table.columns]
    tests = []
    for confidence in confidences:
        rows = table.filter(family=family, confidence=confidence).unique([*holding, "date"])
        rows = rows.sort(*holding, "date")
        dates = rows["date"].to_numpy()
        pairs = np.busday_count(dates[:-1], dates[1:]) <= 1
        for name in holding:
            pairs &= (rows[name][1:] == rows[name][:-1]).to_numpy()
        tests.append(backtest(rows["failed"].to_numpy(), confidence, pairs))
    return VarTests(backtests=tests, kuiper=kuiper(rows["probability"].to_numpy()))


def _cautions(
    request: ComparisonRequest, result: ComparisonResult, tests: list[DayTest]
) -> list[str]:
    found = [
        f"{model.family}: the fit did not converge in {model.windows_not_converged} of the windows"
        for model in result.models
        if model.windows_not_converged
    ]
    pairs, days = sum(len(t.paired) for t in tests), sum(len(t.paired) > 0 for t in tests)
    if pairs > days:
        found.append(
            f"the {pairs:,} single options fall on {days} days and share each day's move; the VaR "
            "tests assume independence, so their p-values are far too small. Test positions instead"
        )
    if not pairs:
        found.append("no option is quoted on two weekdays running, so VaR is not tested")
    running = sum(test.day.weekdays == 1 for test in tests)
    booked = sum(test.book is not None for test in tests)
    if request.positions and booked < running:
        found.append(
            f"the positions are tested on {booked} of {running} days; on the others they had "
            "expired, or one lacked a quote on that day or the next"
        )
    if booked and (weak := power_warning(booked, max(request.confidence))):
        found.append(f"positions: {weak}")
    return found
