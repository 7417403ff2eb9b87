"""How VaR forecasts fared, where each day starts a window that may overlap the next."""

import numpy as np

from modelcap.arrays import Floats
from modelcap.measures.backtests import backtest
from modelcap.specs.market_model_risk_result import Coverage, Exceedances


def coverage(
    losses: Floats, var: Floats, confidence: float, horizon: int, mean_value: float
) -> Coverage:
    """Overlapping windows share returns, so they are tested in `horizon` interleaved series."""
    excess = losses - var
    failed = excess > 0
    tests = [backtest(failed[first::horizon], confidence) for first in range(horizon)]
    mean_excess = float(excess[failed].mean()) if failed.any() else None
    mean_spare = float(-excess[~failed].mean()) if not failed.all() else None
    every_window = Exceedances(
        windows=len(failed),
        count=int(failed.sum()),
        rate=float(np.mean(failed)),
        mean_excess=mean_excess,
        excess_to_overestimate=mean_excess / mean_spare if mean_excess and mean_spare else None,
        excess_to_value=mean_excess / mean_value if mean_excess else None,
        kupiec_p_value=min(horizon * min(test.kupiec.p_value for test in tests), 1.0),
    )
    return Coverage(**dict(tests[0]), exceedances=every_window)
