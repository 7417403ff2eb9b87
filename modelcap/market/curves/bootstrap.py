"""Zero rates from par yields."""

import numpy as np

from modelcap.arrays import Floats

_NEWTON_STEPS = 30


def bootstrap(maturities: Floats, par_yields: Floats, coupons_a_year: int) -> Floats:
    """Continuously compounded zero rates at which each bond is worth par; NaN where none exist.

    `par_yields` has a row for each date and a column for each of the increasing `maturities`.
    Coupons are counted back from maturity, and a short first period earns its share, so a bill is
    simple interest. Log discount factors are linear between maturities.
    """
    knots = np.r_[0.0, maturities]
    logs = np.zeros((len(par_yields), len(knots)))
    for knot, maturity in enumerate(maturities, start=1):
        periods = max(int(np.ceil(maturity * coupons_a_year - 1e-9)), 1)
        times = maturity - np.arange(periods)[::-1] / coupons_a_year
        flows = np.outer(par_yields[:, knot - 1], np.diff(times, prepend=0.0))
        flows[:, -1] += 1.0
        # Each payment's log discount factor is a fixed blend of those at the knots.
        blend = np.array([np.interp(times, knots, unit) for unit in np.eye(len(knots))[: knot + 1]])
        settled, share = logs[:, :knot] @ blend[:knot], blend[knot]
        guess = -par_yields[:, knot - 1] * maturity
        with np.errstate(all="ignore"):
            for _ in range(_NEWTON_STEPS):
                values = flows * np.exp(settled + np.outer(guess, share))
                excess = values.sum(axis=1) - 1.0
                if not (np.abs(excess) > 1e-14).any():
                    break
                guess = guess - excess / (values @ share)
        logs[:, knot] = np.where(np.abs(excess) < 1e-10, guess, np.nan)
    return -logs[:, 1:] / maturities
