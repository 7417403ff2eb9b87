"""The frozen and the refitted hedger over a history of curves."""

import numpy as np
import polars as pl

from modelcap.arrays import Floats
from modelcap.errors import InputError
from modelcap.market import Curve
from modelcap.rates.replay import HistoricalEconomy
from modelcap.rates.sampling import BlockBootstrap
from modelcap.specs.curve_study import BondOption, CurveStudyRequest, History
from modelcap.specs.curve_study_result import CurveStudyResult, Replay
from modelcap.studies.curve_study.report import Sample, hedger_used, report
from modelcap.studies.study import Outcome, Progress, stage

_ENOUGH_BLOCKS = 10
_DOUBLING_DECAY = 1.17  # a times the expiry at which the mean volatility is twice the first day's


def replay_history(
    request: CurveStudyRequest, spec: History, curve: Curve, progress: Progress
) -> Outcome:
    option, hedger = request.option, hedger_used(request)
    progress(0.0, "estimating")
    economy = HistoricalEconomy(curve, spec, option, hedger)
    sales, life = len(economy.starts), economy.sales_in_a_life()
    if sales < 2 * life:
        remedy = "lower economy.sell_every, or " if sales == 1 and spec.sell_every > 1 else ""
        raise InputError(
            f"curve_id: the sales, {sales:,} in all, span under two lives of the option, too few "
            f"to bootstrap; {remedy}{economy.remedy}"
        )
    # Blocks of one life would cut the overlap at every join, and lose a third of the variance.
    block_length = int(np.clip(sales // _ENOUGH_BLOCKS, life, 3 * life))

    errors = option.face * economy.errors(stage(progress, 0.05, 0.7, "hedging"))
    strikes, premiums = option.face * economy.sale.strikes, option.face * economy.sale.premiums
    samples = [
        Sample(
            moneyness,
            strikes[j].mean(),
            premiums[j].mean(),
            None,
            {"frozen": errors[0, j], "refitted": errors[1, j]},
            option.face,
        )
        for j, moneyness in enumerate(option.moneyness)
    ]
    bootstrap = BlockBootstrap(sales, block_length, request.simulation.seed)
    found = report(samples, bootstrap, request.confidence, stage(progress, 0.7, 1.0, "resampling"))
    result = CurveStudyResult(
        economy=spec.type,
        right=option.right,
        options=found.options,
        net_of_discretisation=False,
        paths=sales,
        hedger=hedger,
        replay=Replay(
            first_sale=economy.dates[economy.starts[0]].item(),
            last_sale=economy.dates[economy.starts[-1]].item(),
            block_length=block_length,
            dates_dropped=economy.dates_dropped,
            sales_dropped=economy.sales_dropped,
        ),
    )
    tables = found.tables | {"sales": _sales(economy, option, errors)}
    return Outcome(result, tables, _warnings(request, economy, sales // life) + found.warnings)


def _sales(economy: HistoricalEconomy, option: BondOption, errors: Floats) -> pl.DataFrame:
    strikes = len(option.moneyness)
    return pl.DataFrame(
        {
            "date": np.repeat(economy.dates[economy.starts], strikes),
            "expiry": np.repeat(economy.dates[economy.ends], strikes),
            "a": np.repeat(economy.a, strikes),
            "sigma": np.repeat(economy.sigma, strikes),
            "moneyness": np.tile(option.moneyness, len(economy.starts)),
            "strike": option.face * economy.sale.strikes.T.ravel(),
            "value": option.face * economy.sale.premiums.T.ravel(),
            "frozen": errors[0].T.ravel(),
            "refitted": errors[1].T.ravel(),
        }
    )


def _warnings(request: CurveStudyRequest, economy: HistoricalEconomy, lives: int) -> list[str]:
    warnings = [
        "bond prices are interpolated from each date's curve with flat forward rates, not quoted, "
        "and cash earns the curve's shortest rate"
    ]
    if request.simulation.paths or request.simulation.steps:
        warnings.append("simulation.paths and steps are not used: a history sets its own")
    if economy.dates_dropped:
        warnings.append(
            f"{economy.dates_dropped:,} dates are left out, as their curve is shorter than the bond"
        )
    if economy.dates_extrapolated:
        warnings.append(
            f"on {economy.dates_extrapolated:,} dates the curve ends before the longest benchmark, "
            "which takes its last zero rate"
        )
    if economy.sales_dropped:
        warnings.append(
            f"{economy.sales_dropped:,} sales are left out, for a long gap in the dates or too "
            "little earlier movement to estimate from"
        )
    if request.hedger.a is None and (floored := int((economy.a == 0).sum())):
        warnings.append(
            f"for {floored:,} of {len(economy.a):,} sales the longer yield had been the more "
            "volatile, so a is held at zero (Ho-Lee)"
        )
    steep = int((economy.a * request.option.expiry > _DOUBLING_DECAY).sum())
    if request.hedger.sigma is None and steep:
        warnings.append(
            f"for {steep:,} of {len(economy.a):,} sales a is so high that the premium assumes over "
            "twice the volatility seen in the forward price; consider giving hedger.sigma"
        )
    if lives < _ENOUGH_BLOCKS:
        warnings.append(
            f"the sales span only {lives} lives of the option, so the intervals are too narrow; "
            "a shorter expiry gives more"
        )
    return warnings
