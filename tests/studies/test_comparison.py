"""The comparison on generated histories, whose model is known, and on the real one."""

import datetime as dt
import json

import numpy as np
import polars as pl
import pytest
import statsmodels.api as sm

import modelcap
from modelcap import InputError
from modelcap.kernels import black
from modelcap.models.grid import WEEKDAYS_PER_YEAR
from modelcap.models.strikes import Strikes
from tests.cases import MODELS, NGARCH, build

START = np.datetime64("2024-01-02")
CALL = {"type": "european", "right": "call", "strike": 100, "expiry": "2024-02-27"}


def generated_history(spec, days, missing=()):
    """Monthly expiries priced in the model, along one of its own paths, with no rates."""
    random, model, spot, rows = np.random.default_rng(8), build(spec), 100.0, []
    if spec is NGARCH:
        model = model.sampled(20_000, 99)
    for number in range(days):
        date = np.busday_offset(START, number)
        expiries = [np.busday_offset(START, 20 * (number // 20 + ahead)) for ahead in (2, 4)]
        for expiry in expiries if number not in missing else []:
            years, strikes = (expiry - date).astype(int) / 365, 2.0 * (spot // 2 + np.arange(-4, 5))
            values = spot * model.time_values(Strikes(np.full(9, years), np.log(strikes / spot)))
            for right, sign in (("call", 1), ("put", -1)):
                mids = values + np.maximum(sign * (spot - strikes), 0)
                common = {"date": str(date), "expiry": str(expiry), "right": right, "spot": spot}
                common |= {"forward": spot, "discount": 1.0}
                quotes = zip(strikes, mids, strict=True)
                rows += [common | {"strike": k, "bid": mid, "ask": mid} for k, mid in quotes]
        daily = model.initial_variance / WEEKDAYS_PER_YEAR
        move = daily**0.5 * random.standard_normal() - daily / 2
        if model.jumps:
            count = random.poisson(model.jumps.rate / WEEKDAYS_PER_YEAR)
            move += random.normal(count * model.jumps.mean, count**0.5 * model.jumps.stdev)
            move -= model.jumps.compensator / WEEKDAYS_PER_YEAR
        spot, model = spot * np.exp(move), model.after_return(move)
    return modelcap.read_chain(json.dumps({"quotes": rows}).encode())


def compare(chain, **request):
    return modelcap.run("model-comparisons", request, chain=chain)


@pytest.mark.parametrize(
    ("spec", "days"), [(MODELS["merton"], 200), (NGARCH, 120)], ids=["merton", "ngarch"]
)
def test_the_true_model_ranks_first_and_its_var_passes(spec, days):
    families = ["black_scholes", "hull_white", spec["type"]]
    outcome = compare(generated_history(spec, days), families=families, window_days=20)
    truth = outcome.result.models[2]
    assert truth.rank == 1
    assert truth.arpe.median < 0.04
    # The options of a day fail together, so the days are the independent observations.
    for test in truth.backtests:
        rate = 1 - test.confidence
        assert abs(test.failure_rate - rate) < 2.5 * np.sqrt(rate / (days - 20) / 2)
    assert truth.kuiper.statistic < 1.75 / np.sqrt(days - 20)
    assert any("share each day's move" in warning for warning in outcome.warnings)


@pytest.fixture(scope="module")
def short_history():
    return generated_history(MODELS["heston"], 25, missing={14})


@pytest.fixture(scope="module")
def flat_fit(short_history):
    positions = [{"quantity": -2, "claim": CALL}]
    return compare(short_history, families=["black_scholes"], positions=positions)


def test_each_window_is_priced_with_the_fit_before(flat_fit):
    fits, errors = flat_fit.tables["parameters"], flat_fit.tables["errors"]
    assert flat_fit.result.windows == len(fits) == 2
    assert errors["date"].min() > fits["last_date"][0]
    last = errors.filter(pl.col("date") > fits["last_date"][1])
    sign = np.where(last["right"] == "call", 1, -1)
    spot = last["strike"].to_numpy() * (1 + sign * last["moneyness"].to_numpy())
    stdev = fits["parameters"][1]["sigma"] * last["maturity"].sqrt().to_numpy()
    expected = spot * black.time_values(np.log(last["strike"].to_numpy() / spot), stdev)
    assert last["model_price"].to_numpy() == pytest.approx(expected)


def test_the_regression_is_statsmodels(flat_fit):
    errors, figures = flat_fit.tables["errors"], flat_fit.result.models[0]
    terms = errors.select("maturity", "moneyness", pl.col("right").eq("call").cast(float))
    expected = sm.OLS(errors["rpe"].abs().to_numpy(), sm.add_constant(terms.to_numpy())).fit()
    *coefficients, r_squared = dict(figures.regression).values()
    assert [one.value for one in coefficients] == pytest.approx(expected.params)
    assert [one.t_statistic for one in coefficients] == pytest.approx(expected.tvalues)
    assert r_squared == pytest.approx(expected.rsquared)
    assert flat_fit.tables["error_buckets"]["quotes"].sum() == flat_fit.result.quotes_tested


def test_a_missing_day_is_no_one_day_move(flat_fit):
    before_the_gap = np.busday_offset(START, 13).astype(dt.date)
    assert flat_fit.result.days_skipped == [before_the_gap]
    assert before_the_gap in flat_fit.tables["errors"]["date"]
    assert before_the_gap not in flat_fit.tables["options"]["date"]


def test_a_market_that_trades_at_weekends_can_miss_a_saturday(short_history):
    dates = [dt.date(2024, 1, day) for day in (3, 4, 5, 7, 9, 10)]  # the 5th is a Friday
    moved = dict(zip(short_history.dates, dates, strict=False))
    rows = short_history.table.filter(pl.col("date").is_in(list(moved))).select(
        pl.col("date").replace_strict(moved),
        *("expiry", "strike", "bid", "ask", "spot", "forward", "discount"),
        right=pl.when("is_call").then(pl.lit("call")).otherwise(pl.lit("put")),
    )
    chain = modelcap.read_chain(rows.write_csv().encode())
    outcome = compare(chain, families=["black_scholes"], window_days=1)
    assert outcome.result.days_skipped == dates[2:4]
    assert any("trades at weekends" in warning for warning in outcome.warnings)


def test_a_book_of_one_option_has_that_options_var(flat_fit):
    single = flat_fit.tables["options"].filter(
        strike=100, right="call", expiry=dt.date(2024, 2, 27)
    )
    both = flat_fit.tables["portfolio"].join(single, on=["date", "confidence"])
    assert len(both) > 0
    for column in ("var", "pnl"):
        assert both[column].to_numpy() == pytest.approx(2 * both[f"{column}_right"].to_numpy())
    assert flat_fit.result.models[0].portfolio.backtests[0].observations <= 12
    assert any("positions: at 99% only" in warning for warning in flat_fit.warnings)


def test_in_the_money_options_can_take_part(short_history, flat_fit):
    both = compare(short_history, families=["black_scholes"], filter={"in_the_money": True})
    assert (
        flat_fit.tables["errors"]["moneyness"].max() <= 0 < both.tables["errors"]["moneyness"].max()
    )


@pytest.mark.parametrize(
    ("request_", "message"),
    [
        ({"window_days": 30}, "at least 31 dates, and the chain has 24"),
        ({"confidence": [0.99, 0.99]}, "confidence: has the same entry twice"),
        ({"confidence": [0.99999]}, "confidence: at most 0.999"),
        (
            {"positions": [{"quantity": 1, "claim": CALL | {"expiry": "2023-02-27"}}]},
            r"positions\[0\]: .*nearest is the call at 100 expiring on 2024-02-27",
        ),
        (
            {"positions": [{"quantity": 1, "claim": CALL | {"strike": 100.5}}]},
            "nearest is the call at 100 ",
        ),
        ({"filter": {"min_price": 500}}, "no quote is left.*min_price"),
        (
            {
                "positions": [
                    {"quantity": 1, "claim": {"type": "forward", "strike": 1, "maturity": 1}}
                ]
            },
            "only a european option",
        ),
    ],
)
def test_what_cannot_be_compared_is_refused(short_history, request_, message):
    with pytest.raises(InputError, match=message):
        compare(short_history, **request_)


def test_on_the_real_history_a_skew_beats_a_flat_volatility(market_data):
    chain = modelcap.read_chain(market_data / "history/spx_2019_daily.csv.gz")
    wanted = {"max_days": 45, "min_volume": 200}
    result = compare(chain, families=["black_scholes", "hull_white"], filter=wanted).result
    assert [model.rank for model in result.models] == [2, 1]
    assert dt.date(2019, 6, 13) in result.days_skipped
