"""The best fit of one family to a chain."""

import numpy as np
import polars as pl

from modelcap.calibration.fitting import fit_family
from modelcap.calibration.model_set import misfit_to_quotes
from modelcap.calibration.objectives import Target
from modelcap.calibration.selection import select_quotes
from modelcap.models import FAMILIES
from modelcap.models.smile import implied_vols
from modelcap.specs.calibration import CalibrationRequest, CalibrationResult
from modelcap.studies.study import Data, Outcome, Progress


def run(request: CalibrationRequest, data: Data, progress: Progress) -> Outcome:
    day = data.require_chain().day(request.date)
    quotes, left_out = select_quotes(day.quotes, request.filter)
    target = Target(quotes, request.objective)
    progress(0.0, f"calibrating {request.family}")
    fit = fit_family(FAMILIES[request.family], target)

    warnings = fit.warnings
    if request.objective == "spread" and np.array_equal(quotes.bid, quotes.ask):
        warnings.append("no quote has a spread, so the errors in price were fitted")
    misfit = misfit_to_quotes(fit.model, Target(quotes))
    prices = target.prices(target.time_values(fit.model))
    result = CalibrationResult(
        model=fit.model.spec,
        date=day.date,
        rmse=misfit.rmse,
        objective_rmse=fit.mse**0.5,
        aic=misfit.criterion(),
        converged=fit.converged,
        on_bounds=fit.on_bounds,
        quotes_used=len(quotes),
        quotes_left_out=left_out,
        within_spread=np.mean((quotes.bid <= prices) & (prices <= quotes.ask)),
    )
    table = pl.DataFrame(
        {
            "maturity": quotes.maturity,
            "forward": quotes.forward,
            "discount": quotes.discount,
            "strike": quotes.strike,
            "right": np.where(quotes.is_call, "call", "put"),
            "bid": quotes.bid,
            "ask": quotes.ask,
            "model_price": prices,
            "bid_vol": implied_vols(quotes, quotes.bid),
            "ask_vol": implied_vols(quotes, quotes.ask),
            "model_vol": implied_vols(quotes, prices),
        }
    ).fill_nan(None)
    if (errors := target.price_errors(fit.model)) is not None:
        table = table.with_columns(model_price_std_error=errors)
    return Outcome(result, {"quotes": table}, warnings)
