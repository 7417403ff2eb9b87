"""From each hedger's errors, path by path, to a curve study's figures and tables."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import polars as pl

from modelcap.arrays import Floats
from modelcap.rates.sampling import BlockBootstrap, IndependentPaths
from modelcap.specs.curve_study import CurveStudyRequest, HullWhite
from modelcap.specs.curve_study_result import (
    Bootstrapped,
    HedgerErrors,
    HedgerUsed,
    OptionErrors,
    TailLevel,
)
from modelcap.specs.job import Estimate

_LEAST_VALUE = 1e-9  # of the bond's price; rounding swamps errors as a share of anything less
_HEADLINES = (
    "discretisation_error",
    "specification_error",
    "recalibrated_error",
    "inconsistency_error",
    "refitting_cost",
)


def hedger_used(request: CurveStudyRequest, **found: float) -> HedgerUsed:
    hedger = request.hedger
    usual = "both_bonds" if isinstance(request.economy, HullWhite) else "bond_and_cash"
    filled = {
        "benchmark_maturities": hedger.maturities_for(request.option.bond_maturity),
        "instruments": hedger.instruments or usual,
    }
    return HedgerUsed.model_validate(hedger.model_dump() | filled | found)


@dataclass(frozen=True)
class Sample:
    """One option's errors and premium, in money."""

    moneyness: float
    strike: float
    value: float
    value_std_error: float | None
    errors: dict[str, Floats]  # by hedger: any who is exact, the one who keeps, the one who refits
    bond_price: float

    @property
    def has_value(self) -> bool:
        return self.value > max(_LEAST_VALUE * self.bond_price, 4 * (self.value_std_error or 0.0))

    def share(self, money: Estimate) -> Estimate | None:
        """As a fraction of the value, whose own error counts."""
        if not self.has_value:
            return None
        shares = {name: amount / self.value for name, amount in money}
        of_value = shares["value"] * (self.value_std_error or 0.0) / self.value
        return type(money)(**shares | {"std_error": math.hypot(shares["std_error"], of_value)})

    def with_premium_error(self, money: Estimate) -> Estimate:
        """An error in a simulated premium shifts every path alike."""
        error = math.hypot(money.std_error, self.value_std_error or 0.0)
        return money.model_copy(update={"std_error": error})


@dataclass(frozen=True)
class Report:
    options: list[OptionErrors]
    tables: dict[str, pl.DataFrame]
    warnings: list[str]


def report(
    samples: list[Sample],
    statistics: IndependentPaths | BlockBootstrap,
    confidence: list[float],
    progress: Callable[[float], None],
    net: bool = False,
) -> Report:
    options, error_rows, risk_rows = [], [], []
    for done, sample in enumerate(samples):
        progress(done / len(samples))
        hedgers = [_hedger(sample, name, statistics, confidence) for name in sample.errors]
        options.append(_option(sample, hedgers, statistics, net))
        moments = {each.name: (each.rms_money, each.mean_money) for each in hedgers}
        for first, second in combinations(sample.errors, 2):
            apart = sample.errors[second] - sample.errors[first]
            moments[f"{second}_less_{first}"] = statistics.rms(apart), statistics.mean(apart)
        for name, (rms, mean) in moments.items():
            shares = _cells(rms=sample.share(rms), mean=sample.share(mean))
            money = _cells(rms_money=rms, mean_money=mean)
            error_rows.append({"moneyness": sample.moneyness, "hedger": name} | shares | money)
        risk_rows += [
            {"moneyness": sample.moneyness, "hedger": each.name, "confidence": level.confidence}
            | _cells(var=level.var, es=level.es)
            for each in hedgers
            for level in each.levels
        ]
    option_rows = [
        option.model_dump(include={"moneyness", "strike", "value", "value_std_error"})
        | _cells(**{name: getattr(option, name) for name in _HEADLINES})
        for option in options
    ]
    tables = {"options": option_rows, "errors": error_rows, "risk": risk_rows}
    warnings = _warnings(samples, options, max(confidence))
    return Report(options, {name: _table(rows) for name, rows in tables.items()}, warnings)


def _hedger(
    sample: Sample, name: str, statistics: IndependentPaths | BlockBootstrap, levels: list[float]
) -> HedgerErrors:
    errors, widen = sample.errors[name], sample.with_premium_error
    rms, mean = statistics.rms(errors), widen(statistics.mean(errors))
    tails = (statistics.tail(errors, confidence) for confidence in levels)
    return HedgerErrors(
        name=name,
        rms=sample.share(rms),
        mean=sample.share(mean),
        rms_money=rms,
        mean_money=mean,
        levels=[
            TailLevel(confidence=t.confidence, var=widen(t.var), es=widen(t.es)) for t in tails
        ],
    )


def _option(
    sample: Sample,
    hedgers: list[HedgerErrors],
    statistics: IndependentPaths | BlockBootstrap,
    net: bool,
) -> OptionErrors:
    *exact, kept, refitted = sample.errors.values()
    base = exact[0] if net else 0.0
    return OptionErrors(
        moneyness=sample.moneyness,
        strike=sample.strike,
        value=sample.value,
        value_std_error=sample.value_std_error,
        discretisation_error=hedgers[0].rms if exact else None,
        specification_error=sample.share(statistics.rms(kept - base)),
        recalibrated_error=sample.share(statistics.rms(refitted - base)),
        inconsistency_error=sample.share(statistics.rms(refitted - kept)),
        refitting_cost=sample.share(statistics.rms_change(kept, refitted)),
        hedgers=hedgers,
    )


def _cells(**figures: Estimate | None) -> dict[str, float | None]:
    cells: dict[str, float | None] = {}
    for name, figure in figures.items():
        for part, amount in figure or (("value", None), ("std_error", None)):
            cells[name if part == "value" else f"{name}_{part}"] = amount
    return cells


def _table(rows: list[dict[str, Any]]) -> pl.DataFrame:
    table = pl.DataFrame(rows, infer_schema_length=None)
    return table.with_columns(pl.exclude("hedger").cast(pl.Float64))


def _is_rough(rms: Estimate | None) -> bool:
    """A bootstrap's interval speaks for itself."""
    if rms is None or isinstance(rms, Bootstrapped):
        return False
    return rms.std_error > 0.1 * rms.value


def _warnings(samples: list[Sample], options: list[OptionErrors], confidence: float) -> list[str]:
    warnings = []
    if worthless := [f"{sample.moneyness:.4g}" for sample in samples if not sample.has_value]:
        warnings.append(
            f"at moneyness {', '.join(worthless)} the value is too near zero to divide by: "
            "errors are given in money only"
        )
    if rough := [
        f"{option.moneyness:.4g}"
        for option in options
        if any(_is_rough(each.rms) for each in option.hedgers)
    ]:
        warnings.append(
            f"at moneyness {', '.join(rough)} a few paths make most of the error: its standard "
            "error is over a tenth of it, and is itself uncertain"
        )
    paths = len(next(iter(samples[0].errors.values())))
    if paths * (1 - confidence) < 9.5:
        warnings.append(
            f"fewer than 10 of the {paths:,} outcomes lie beyond the {confidence * 100:g}% VaR, "
            "so it and its ES are rough"
        )
    return warnings
