"""González-Sánchez et al.'s experiment: 2014-18 selects among all the models, 2019-20 tests."""

import numpy as np
from arch import arch_model

import modelcap
from benchmarks.harness import best_time, market_file, peak_megabytes, show

RATES = "rates/tbill3m_fred_DTB3.csv"
# Each asset's file, and the model that the paper selects.
ASSETS = {
    "Bitcoin": ("prices/bitcoin_investing.csv", "VI"),
    "Brent": ("prices/brent_fred_DCOILBRENTEU.csv", "0"),
    "EUR/USD": ("prices/eurusd_stooq.csv", "I"),
    "Euro Stoxx": ("prices/stoxx50_yahoo.csv", "IV"),
    "Gold": ("prices/gold_investing.csv", "VI"),
}
REQUEST = {
    "estimation": {"start": "2014-01-01"},
    "backtest": {"start": "2019-01-01"},
    "as_of": "2020-12-31",
}


def exceedances(result) -> list[str]:
    """Per cent of windows, market then joint; a star where Kupiec's test rejects at 5%."""
    cells = []
    for level in sorted(result.levels, key=lambda level: level.horizon_days):
        both = (level.backtest.market.exceedances, level.backtest.joint.exceedances)
        cells.append(
            " / ".join(f"{e.rate * 100:.2f}{'*' * (e.kupiec_p_value < 0.05)}" for e in both)
        )
    return cells


def garch_exceedances(series, outcome) -> list[str]:
    """The peer: arch's GJR-GARCH with t shocks, refitted as often. One day, market VaR alone."""
    result = outcome.result
    first, eve, last = np.searchsorted(
        series.dates, np.array([result.first_date, result.selection_date, result.as_of], "M8[D]")
    )
    returns = 100 * np.diff(np.log(series.prices()[first : last + 1]))
    model, failed = arch_model(returns, o=1, dist="t", rescale=False), []
    every = result.estimates.refit_every
    for day in range(eve - first, len(returns), every):
        fit = model.fit(last_obs=day, disp="off", show_warning=False)
        seen = returns[day : day + every]
        stdevs = np.sqrt(fit.forecast(start=day - 1).variance.to_numpy()[: len(seen)])
        quantiles = model.distribution.ppf([0.05, 0.01], [fit.params["nu"]])
        failed.append(seen[:, None] < fit.params["mu"] + stdevs * quantiles)
    return [f"{rate:.2f}" for rate in 100 * np.vstack(failed).mean(axis=0)]


def measure(asset: str, rates) -> tuple[list[str], list[list[str]]]:
    file, papers_model = ASSETS[asset]
    series = modelcap.read_series(market_file(file))

    def timed(**more):
        data = {"series": series, "rate_series": rates}
        return best_time(lambda: modelcap.run("market-model-risks", REQUEST | more, **data), 1)

    seconds, outcome = timed()
    selected, total, rows = outcome.result.selected, 0.0, []
    for model in [candidate.model for candidate in outcome.result.candidates]:
        spent, each = (seconds, outcome) if model == selected else timed(model=model)
        total += spent
        marks = " (BIC)" * (model == selected) + " (paper)" * (model == papers_model)
        rows.append([asset, model + marks, *exceedances(each.result)])
    rolling = timed(model=selected, estimation=REQUEST["estimation"] | {"window": "rolling"})[1]
    rows.append([asset, f"{selected}, rolling", *exceedances(rolling.result)])
    megabytes = peak_megabytes()
    peer_seconds, peer = best_time(lambda: garch_exceedances(series, outcome), 1)
    rows.append([asset, "arch GJR-GARCH-t", *peer, "", ""])
    times = [f"{time:.1f}" for time in (seconds, total, peer_seconds)]
    return [asset, selected, *times, f"{megabytes:.0f}"], rows


def main() -> None:
    rates = modelcap.read_series(market_file(RATES))
    gold = modelcap.read_series(market_file(ASSETS["Gold"][0]))
    modelcap.run("market-model-risks", {"model": "IV", "as_of": "2015-06-30"}, series=gold)  # warm
    times, rates_seen = zip(*(measure(asset, rates) for asset in ASSETS), strict=True)
    header = ["asset", "selected", "seconds", "backtesting every model", "arch", "peak MB so far"]
    show(__doc__, header, times)
    show(
        "Exceedances of a long position in per cent, market / joint (* rejected by Kupiec at 5%)",
        ["asset", "model", "1 day, 95%", "1 day, 99%", "5 days, 95%", "5 days, 99%"],
        [row for rows in rates_seen for row in rows],
    )


if __name__ == "__main__":
    main()
