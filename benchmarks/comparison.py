"""Black-Scholes, Hull-White and NGARCH compared on the SPX history of 2019."""

import numpy as np

import modelcap
from benchmarks.harness import best_time, market_file, peak_megabytes, show
from modelcap.comparison.tomorrow import Tomorrow
from modelcap.market.forwards import ForwardCurve
from modelcap.models.grid import WEEKDAYS_PER_YEAR
from tests import twins
from tests.cases import PAPER_NGARCH, build, one_option


def main() -> None:
    chain = modelcap.read_chain(market_file("history/spx_2019_daily.csv.gz"))
    model, curve = build(PAPER_NGARCH), ForwardCurve.flat(3740, 0.059, 0.039)
    put, years = one_option(curve, "put", 3740, 42), 42 / 365

    def on_the_grid() -> float:
        tomorrow = Tomorrow(model, 1)
        return float(tomorrow.risk(-tomorrow.values(put, curve), 1.0, [0.99], np.zeros(1))[0][0, 0])

    def nested() -> float:
        days, strike = round(years * WEEKDAYS_PER_YEAR), 3740 / put.forward[0]
        var = twins.nested_garch_var(model.values, strike, days, 2_500, 10_000, 0.99)
        return float(put.discount[0] * put.forward[0] * var)

    rows = [
        [name, f"{seconds:.3f}", f"{var:.1f}"]
        for name, (seconds, var) in (
            ("a grid of 21 shocks", best_time(on_the_grid)),
            ("nested simulation in NumPy, 2,500 x 10,000", best_time(nested, 1)),
        )
    ]
    show("NGARCH's one-day VaR of a put, sold.", ["", "seconds", "99% VaR"], rows)

    seconds, outcome = best_time(lambda: modelcap.run("model-comparisons", {}, chain=chain), 1)
    rows = [
        [
            model.family,
            *(f"{x:.1%}" for x in (model.rpe.median, model.arpe.median, model.arpe.mean)),
            f"{model.regression.r_squared:.2f}",
            *(f"{test.failure_rate:.1%}" for test in model.backtests),
            f"{model.kuiper.statistic:.3f}",
        ]
        for model in outcome.result.models
    ]
    header = [
        "",
        "median RPE",
        "median ARPE",
        "mean ARPE",
        "R2",
        "95% fails",
        "99% fails",
        "Kuiper",
    ]
    title = f"{__doc__} {outcome.result.quotes_tested:,} quotes, {seconds:.0f} s, "
    show(f"{title}{peak_megabytes():.0f} MB.", header, rows)
    print(*outcome.warnings, sep="\n")


if __name__ == "__main__":
    main()
