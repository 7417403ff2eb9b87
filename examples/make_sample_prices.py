"""Writes sample_prices.csv: generated daily prices with stochastic volatility and jumps."""

from pathlib import Path

import numpy as np

TITLE = "Generated sample: stochastic volatility with jumps. These are not market prices."
DATES = np.arange("2019-01-02", "2026-01-03", dtype="datetime64[D]")
DAY = 1 / 252
MU, LONG_RUN_VOL, VOL_REVERSION, VOL_OF_VOL, RHO = 0.06, 0.22, 4.0, 0.22, -0.6
UP_RATE, UP_MEAN, UP_VOL = 2.0, 0.07, 0.02
DOWN_RATE, DOWN_MEAN, DOWN_VOL = 2.5, -0.08, 0.03


def main() -> None:
    random = np.random.default_rng(1)
    kept = np.exp(-VOL_REVERSION * DAY)
    vol_step = VOL_OF_VOL * np.sqrt((1 - kept**2) / (2 * VOL_REVERSION))
    price, vol, lines = 100.0, LONG_RUN_VOL, [TITLE, "date,close"]
    for date in DATES[np.is_busday(DATES)]:
        lines.append(f"{date},{price:.2f}")
        (shock, own_shock, size), chance = random.standard_normal(3), random.random()
        move = (MU - vol**2 / 2) * DAY + vol * np.sqrt(DAY) * shock
        if chance < UP_RATE * DAY:
            move += UP_MEAN + UP_VOL * size
        elif chance > 1 - DOWN_RATE * DAY:
            move += DOWN_MEAN + DOWN_VOL * size
        price *= np.exp(move)
        vol_shock = RHO * shock + np.sqrt(1 - RHO**2) * own_shock
        vol = abs(LONG_RUN_VOL + kept * (vol - LONG_RUN_VOL) + vol_step * vol_shock)
    Path(__file__).with_name("sample_prices.csv").write_text("\n".join(lines) + "\n")


if __name__ == "__main__":
    main()
