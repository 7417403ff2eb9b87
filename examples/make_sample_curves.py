"""Writes sample_curves.csv: generated weekly zero curves from a two-factor Hull-White model."""

import datetime as dt
from pathlib import Path

import numpy as np

from modelcap.rates.curves import linear_forwards
from modelcap.rates.gaussian import TwoFactor

TITLE = "Generated sample: zero rates of a two-factor Hull-White model. These are not market rates."
FIRST_DATE, WEEKS = dt.date(2013, 1, 4), 678
TENORS = {"3M": 0.25, "6M": 0.5, "1Y": 1, "2Y": 2, "3Y": 3, "5Y": 5, "7Y": 7, "10Y": 10}
MODEL = TwoFactor(a=0.6, sigma=0.008, b=0.3, sigma2=0.004)


def main() -> None:
    times = np.arange(WEEKS + 1) * 7 / 365
    decay, drift, root = MODEL.transition(times[1])
    factors = [np.zeros(2)]
    for shocks in np.random.default_rng(1).standard_normal((WEEKS, 2)):
        factors.append(decay @ factors[-1] + drift + root @ shocks)
    state, curve = np.c_[np.ones_like(times), factors], linear_forwards(0.01, 0.0015)
    rates = [
        -(MODEL.bond_terms(curve, times, np.array([years])) * state).sum(axis=1) / years
        for years in TENORS.values()
    ]
    lines = [TITLE, ",".join(["date", *(f"zero {tenor}" for tenor in TENORS)])]
    for week, row in enumerate(np.transpose(rates)):
        date = FIRST_DATE + dt.timedelta(weeks=week)
        lines.append(",".join([str(date), *(f"{100 * rate:.3f}" for rate in row)]))
    Path(__file__).with_name("sample_curves.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
