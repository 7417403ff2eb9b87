"""The hedgers against a plain ledger of holdings and cash, and the replay's own promises."""

import datetime as dt
from functools import cache
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from scipy.interpolate import CubicSpline
from scipy.special import ndtr

import modelcap
from modelcap.rates.sampling import BlockBootstrap, IndependentPaths

SAMPLE = Path(__file__).parents[2] / "examples" / "sample_curves.csv"
KNOTS = np.array([0.5, 1, 2, 4, 7, 10.0])
A, SIGMA, MATURITY = 0.1, 0.009, 6.0


@cache
def sample():
    return modelcap.read_curve(SAMPLE)


def edited(change):
    """The sample after a change to its table of rates in per cent."""
    table = pl.read_csv(SAMPLE, skip_rows=1, try_parse_dates=True)
    return modelcap.read_curve(change(table).write_csv().encode(), rate_unit="percent")


def replay(curve, economy=(), **more):
    request = {"economy": {"type": "history", **dict(economy)}, "option": {"expiry": 0.5}} | more
    return modelcap.run("curve-studies", request, curve=curve)


def fitted(day, interpolation):
    zeros, from_zero = day.zero_rate(KNOTS), np.r_[0, KNOTS]
    if interpolation == "cubic_discount":
        return CubicSpline(from_zero, day.discount(from_zero), bc_type="natural")
    if interpolation == "cubic_zero":
        spline = CubicSpline(KNOTS, zeros, bc_type="natural")
        return lambda t: np.exp(-t * spline(max(t, KNOTS[0])))
    if interpolation == "linear_zero":
        return lambda t: np.exp(-t * np.interp(t, KNOTS, zeros))
    return lambda t: np.exp(-np.interp(t, from_zero, np.r_[0, KNOTS * zeros]))


def exposure(years):
    return (1 - np.exp(-A * years)) / A


def model_price(curve, age, years, x):
    """Hull-White's bond price, `age` years after it was fitted to `curve`."""

    def variance(t):
        return (SIGMA / A) ** 2 * (t - exposure(t) - A * exposure(t) ** 2 / 2)

    convexity = (variance(years) - variance(age + years) + variance(age)) / 2
    return curve(age + years) / curve(age) * np.exp(convexity - exposure(years) * x)


def ledger(days, strike, sign, hedger, refits):
    times = np.array([(day.date - days[0].date).days for day in days]) / 365
    curve, fitted_at, account = days[0].discount, 0.0, 1.0

    def replica(short, long, left):
        stdev = SIGMA * exposure(MATURITY - times[-1]) * np.sqrt(-np.expm1(-2 * A * left) / (2 * A))
        d1 = np.log(long / (strike * short)) / stdev + stdev / 2
        return sign * ndtr(sign * d1), -sign * strike * ndtr(sign * (d1 - stdev))

    prices = np.array(
        [days[i].discount([MATURITY - t, times[-1] - t]) for i, t in enumerate(times)]
    )
    premium = wealth = prices[0] @ replica(prices[0, 1], prices[0, 0], times[-1])
    for i, time in enumerate(times[:-1]):
        left, life, long = times[-1] - time, MATURITY - time, prices[i, 0]
        if refits and i % hedger["recalibrate_every"] == 0:
            curve, fitted_at = fitted(days[i], hedger["interpolation"]), time
            short, long = curve(left), curve(life)
        else:
            x = np.log(model_price(curve, time - fitted_at, life, 0) / long) / exposure(life)
            short = model_price(curve, time - fitted_at, left, x)
        longs, shorts = replica(short, long, left)
        growth = 1 / days[i].discount(times[i + 1] - time)
        account *= growth
        if hedger["instruments"] == "bond_and_cash":
            longs += shorts * short * exposure(left) / (long * exposure(life))
        else:
            growth = prices[i + 1, 1] / prices[i, 1]
        wealth = (wealth - longs * prices[i, 0]) * growth + longs * prices[i + 1, 0]
    return premium, (max(sign * (prices[-1, 0] - strike), 0) - wealth) / account


@pytest.mark.parametrize(
    ("right", "interpolation", "instruments", "every"),
    [
        ("call", "cubic_discount", "bond_and_cash", 1),
        ("put", "cubic_discount", "both_bonds", 3),
        ("put", "cubic_zero", "bond_and_cash", 4),
        ("call", "linear_zero", "both_bonds", 1),
        ("call", "flat_forward", "bond_and_cash", 1000),
    ],
)
def test_hedgers_match_a_plain_ledger(right, interpolation, instruments, every):
    # Negative rates, and missing dates so that the sales differ in their numbers of steps.
    curve = edited(
        lambda table: table.filter(pl.int_range(pl.len()) % 37 > 0).with_columns(
            pl.exclude("date") - 2.5
        )
    )
    hedger = {
        "a": A,
        "sigma": SIGMA,
        "benchmark_maturities": KNOTS.tolist(),
        "interpolation": interpolation,
        "instruments": instruments,
        "recalibrate_every": every,
    }
    option = {"right": right, "expiry": 0.75, "bond_maturity": MATURITY, "face": 1.0}
    outcome = replay(curve, hedger=hedger, option=option)
    assert outcome.result.hedger.model_dump(exclude={"trade_at"}) == hedger
    for sale in outcome.tables["sales"].gather_every(83).to_dicts():
        days = [curve.day(date) for date in curve.dates if sale["date"] <= date <= sale["expiry"]]
        for name in ("frozen", "refitted"):
            sign = 1 if right == "call" else -1
            expected = ledger(days, sale["strike"], sign, hedger, name == "refitted")
            assert (sale["value"], sale[name]) == pytest.approx(expected, abs=1e-11)


def test_estimates_use_only_earlier_dates():
    sales = replay(sample()).tables["sales"]
    date = sales["date"][300]
    later = pl.when(pl.col("date") >= date).then(2).otherwise(1)
    changed = replay(edited(lambda t: t.with_columns(pl.exclude("date") * later))).tables["sales"]
    early = (sales["date"] <= date).to_numpy()
    before, after = (table["a", "sigma"].to_numpy() for table in (sales, changed))
    np.testing.assert_allclose(after[early], before[early], rtol=1e-9)
    assert (after[~early, 1] > 1.2 * before[~early, 1]).all()


def test_a_one_factor_history_is_recognised_and_hedged():
    shocks = np.random.default_rng(3).standard_normal(1500)
    years, x, rows = np.arange(0.25, 7.25, 0.25), 0.0, []
    for day, shock in enumerate(shocks):
        x += -A * x / 365 + SIGMA * shock / np.sqrt(365)
        prices = model_price(lambda t: np.exp(-0.02 * t), day / 365, years, x)
        rows.append([dt.date(2020, 1, 1) + dt.timedelta(day), *(-np.log(prices) / years)])
    table = pl.DataFrame(rows, ["date", *map(str, years)], orient="row")
    curve = modelcap.read_curve(table.write_csv().encode(), quoted_as="zero", rate_unit="decimal")
    outcome = replay(curve)
    assert outcome.tables["sales"]["a"].to_numpy() == pytest.approx(A, rel=0.01)
    assert outcome.tables["sales"]["sigma"].mean() == pytest.approx(SIGMA, rel=0.06)
    # Derman and Kamal's discretisation error for 182 steps is 6.6% of the premium.
    assert 0.04 < outcome.result.options[2].specification_error.value < 0.11


def test_sales_across_a_gap_are_dropped_and_counted():
    outcome = replay(edited(lambda table: table.filter(pl.col("date").dt.year() != 2018)))
    sales = outcome.tables["sales"]
    assert outcome.result.replay.sales_dropped > 0
    assert any("sales are left out" in warning for warning in outcome.warnings)
    assert (sales["expiry"] - sales["date"]).dt.total_days().is_between(176, 182).all()


@pytest.mark.parametrize(
    ("change", "more", "cause"),
    [
        (lambda table: table.head(1), {}, "one sale needs"),
        (lambda table: table.head(100), {}, "under two lives"),
        (lambda table: table.with_columns(pl.exclude("date") * 0 + 2), {}, "moving curve"),
        (lambda table: table, {"option": {"bond_maturity": 12}}, "no curve reaches 12"),
        (lambda table: table, {"hedger": {"a": 3}, "option": {"expiry": 2}}, "give hedger.sigma"),
        (
            lambda table: table.with_columns(
                pl.when(pl.int_range(pl.len()) < 100).then(pl.nth(-3, -2, -1))
            ),
            {"option": {"bond_maturity": 10}},
            "bond_maturity, which .* curves do not reach",
        ),
    ],
)
def test_unusable_histories_are_refused(change, more, cause):
    with pytest.raises(modelcap.InputError, match=cause):
        replay(edited(change), **more)


def test_a_premium_inflated_by_mean_reversion_is_warned_of():
    usual, steep = (replay(sample(), hedger={"a": a}) for a in (0.1, 3.0))
    assert steep.result.options[2].value > 2 * usual.result.options[2].value
    warned = [any("over twice" in text for text in each.warnings) for each in (usual, steep)]
    assert warned == [False, True]


def test_the_bootstrap_allows_for_overlap():
    shocks = np.random.default_rng(1).standard_normal(2009)
    overlapping = np.convolve(shocks, np.ones(10), "valid")
    found = BlockBootstrap(2000, 30, seed=1).mean(overlapping)
    assert found.std_error == pytest.approx(10 / np.sqrt(2000), rel=0.2)
    assert found.high - found.low == pytest.approx(3.92 * found.std_error, rel=0.1)


def test_both_kinds_of_standard_error_agree_on_independent_errors():
    first, noise = np.random.default_rng(2).standard_normal((2, 3000))
    found = []
    for statistics in (IndependentPaths(3000), BlockBootstrap(3000, 1, seed=1)):
        tail = statistics.tail(first, 0.9)
        change = statistics.rms_change(first, first + 0.3 * noise)
        found.append([statistics.rms(first), change, tail.es, tail.var])
    assert found[0][0].std_error == pytest.approx(1 / np.sqrt(6000), rel=0.1)
    for formula, resampled in zip(*found, strict=True):
        assert resampled.value == formula.value
        assert resampled.std_error == pytest.approx(formula.std_error, rel=0.25)


def test_the_treasurys_file_replays_untouched(market_data):
    curve = modelcap.read_curve(market_data / "curves" / "ust_par_1990_2023.csv")
    outcome = replay(curve, option={})
    result, option = outcome.result, outcome.result.options[2]
    assert (result.replay.first_sale.year, result.replay.last_sale.year) == (1991, 2022)
    assert result.replay.block_length >= 252 / 5
    assert option.discretisation_error is None
    for error in (option.specification_error, option.recalibrated_error):
        assert 0.1 < error.low < error.value < error.high < 0.6
    assert option.refitting_cost.std_error < option.specification_error.std_error / 3
    assert any("interpolated" in warning for warning in outcome.warnings)
