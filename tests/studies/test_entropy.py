"""The entropy study as a user runs it."""

import datetime as dt
import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal
from scipy.optimize import brentq
from scipy.special import rel_entr
from scipy.stats import norm

import modelcap
from modelcap.models import Bates, BlackScholes, Heston, Merton
from tests.entropy_chains import (
    EXPIRY,
    FIRST_DATE,
    HESTON_CALLS,
    chain_of,
    history_lines,
    lines,
)

EXAMPLES = Path(__file__).parents[2] / "examples"
LATER = dt.date(2025, 1, 8)
DRIFTING = [Heston([0.04 + 0.004 * n, 1.5, 0.04, 0.5, -0.7 + 0.03 * n]) for n in range(7)]


def study(chain, previous=None, **request):
    return modelcap.run("entropy-studies", request, chain=chain, previous_job=previous)


def half_year(half_spread):
    return chain_of(lines("2024-01-08 04:00", "2024-07-08 16:00", HESTON_CALLS, half_spread))


@pytest.mark.parametrize(
    ("half_spread", "forward_constraint", "sigma", "calibration"),
    [
        (0.0, True, 0.20153, 0.133326),
        (0.05, True, 0.19969, 0.113762),
        (0.0, False, 0.17582, 0.076022),
        (0.05, False, 0.17053, 0.050247),
    ],
)
def test_reference_values(half_spread, forward_constraint, sigma, calibration):
    outcome = study(
        half_year(half_spread), recalibrate_every=[1], forward_constraint=forward_constraint
    )
    black_scholes, heston = outcome.tables["days"].to_dicts()
    assert black_scholes["maturity"] == pytest.approx(0.5)
    assert black_scholes["sigma"] == pytest.approx(sigma, abs=1e-5)
    assert black_scholes["calibration"] == pytest.approx(calibration, abs=1e-5)
    assert black_scholes["aggregate"] is None
    assert heston["calibration"] < 1e-8
    assert outcome.result.worst_duality_gap < 1e-9
    assert "Heston has the lowest mean calibration error" in outcome.result.summary().headline


def lognormal_entropy(new, old, years):
    """The paper's eq. 40."""
    return (new**2 / old**2 - 1) * (0.5 + years / 8 * (new**2 - old**2)) + np.log(old / new)


def test_each_interval_holds_its_own_parameters():
    sigmas = np.array([0.2, 0.25, 0.22, 0.3, 0.27])
    chain = chain_of(history_lines([BlackScholes([sigma]) for sigma in sigmas]))
    outcome = study(chain, families=["black_scholes"], recalibrate_every=[1, 3])
    for interval, held in ((1, [0, 1, 2, 3]), (3, [0, 0, 0, 3])):
        days = outcome.tables["days"].filter(recalibrate_every=interval)[1:]
        expected = lognormal_entropy(sigmas[1:], sigmas[held], days["maturity"].to_numpy())
        due = np.arange(1, 5) % interval == 0
        assert days["recalibrated"].to_list() == due.tolist()
        np.testing.assert_allclose(days["sigma"], np.where(due, sigmas[1:], sigmas[held]), 1e-5)
        np.testing.assert_allclose(days["aggregate"], expected, atol=1e-5)
        np.testing.assert_allclose(days["recalibration"], expected * due, atol=1e-5)
        np.testing.assert_allclose(days["calibration"], expected * ~due, atol=1e-5)
        assert (days["aggregate_minimal"] < days["aggregate"]).all()
        row = next(r for r in outcome.result.rows if r.recalibrate_every == interval)
        assert row.aggregate.mean == pytest.approx(expected.mean(), abs=1e-5)
        assert row.aggregate.q90 == pytest.approx(np.quantile(expected, 0.9), abs=1e-5)
    assert {row["bucket"] for row in outcome.result.model_dump()["summary"]} == {"all", "0.2-0.7"}
    assert outcome.result.lowest[0].mean.recalibrate_every == 1


def test_a_move_of_the_latent_variance_is_not_recalibration():
    variances = [0.04, 0.07, 0.05]
    chain = chain_of(history_lines([Heston([v0, 1.5, 0.04, 0.5, -0.7]) for v0 in variances]))
    days = study(chain, recalibrate_every=[1]).tables["days"]
    heston = days.filter(family="heston")
    np.testing.assert_allclose(heston["v0"], variances, rtol=0.01)
    assert heston["aggregate"].max() < 1e-5
    assert days.filter(family="black_scholes")["recalibration"].min() > 0.005


@pytest.mark.parametrize(
    "model", [Merton([0.18, 0.6, -0.15, 0.1]), Bates([0.03, 2, 0.04, 0.4, -0.5, 0.3, -0.2, 0.1])]
)
def test_a_jump_family_fits_its_own_prices(model):
    chain = chain_of(history_lines([model] * 2, 0.005))
    days = study(chain, families=[model.family(), "black_scholes"]).tables["days"]
    assert days.filter(family=model.family())["aggregate"].max() < 1e-6
    assert days.filter(family="black_scholes")["calibration"].min() > 0.01


def drifting_chain(first, end):
    """A second expiry is listed from the third day."""
    second = max(first, 2)
    return chain_of(
        history_lines(DRIFTING[first:end], 0.02, first=first)
        + history_lines(DRIFTING[second:end], 0.02, LATER, second)
    )


def test_day_by_day_gives_the_rows_of_one_run(monkeypatch):
    monkeypatch.setattr("modelcap.studies.entropy.study._BLOCK", 3)
    whole = study(drifting_chain(0, 7), recalibrate_every=[1, 3])
    monkeypatch.setenv("MODELCAP_THREADS", "1")
    outcome, pieces = None, []
    for first, end in ((0, 2), (2, 3), (3, 4), (1, 7)):
        outcome = study(drifting_chain(first, end), outcome, recalibrate_every=[1, 3])
        pieces.append(outcome.tables["days"])
    assert_frame_equal(pl.concat(pieces), whole.tables["days"], check_exact=True)
    assert_frame_equal(outcome.tables["state"], whole.tables["state"], check_exact=True)
    assert "skipped the chain's 3 dates" in outcome.warnings[0]
    days = whole.tables["days"].drop_nulls("aggregate")
    assert (days["aggregate_minimal"] <= days["aggregate"] + 1e-9).all()
    parts = days["calibration"] + days["recalibration"] + days["residual"]
    np.testing.assert_allclose(parts, days["aggregate"], atol=1e-15)


def test_a_continuation_must_match():
    settings = {"families": ["black_scholes"]}
    before = study(drifting_chain(0, 2), **settings)
    for name, value in {
        "families": ["heston"],
        "recalibrate_every": [2],
        "filter": {"min_delta": 0.1},
        "forward_constraint": False,
    }.items():
        with pytest.raises(modelcap.InputError, match=f"{name}: must be as in the previous job"):
            study(drifting_chain(2, 3), before, **settings | {name: value})
    with pytest.raises(modelcap.InputError, match="the chain has no later date"):
        study(drifting_chain(1, 2), before, **settings)
    assert "3 weekdays are missing" in study(drifting_chain(5, 6), before, **settings).warnings[0]


def test_an_unsolved_slice_does_not_sink_the_study():
    rows = history_lines(DRIFTING[:3], 0.02)
    outcome = study(chain_of(rows[:11] + rows[18:]), families=["heston"], recalibrate_every=[2])
    days = outcome.tables["days"]
    assert days["reason"].to_list() == [None, "fewer than 3 quotes pass the filter", None]
    assert days["aggregate"].is_null().to_list() == [True, True, False]
    assert outcome.result.unsolved == {"fewer than 3 quotes pass the filter": 1}


def test_the_densities_give_the_quotes_and_the_entropy():
    outcome = study(
        drifting_chain(0, 3), densities={"date": str(FIRST_DATE), "expiry": str(EXPIRY)}
    )
    table = outcome.tables["densities"].filter(family="black_scholes")
    spot, p, q = table.select("spot", "model_density", "market_density").to_numpy().T
    first = outcome.tables["days"].row(0, named=True)
    assert [np.trapezoid(d, spot) for d in (p, q)] == pytest.approx([1, 1], abs=1e-3)
    assert np.trapezoid(rel_entr(q, p), spot) == pytest.approx(first["calibration"], abs=1e-3)
    call = np.trapezoid(q * np.maximum(spot - 100, 0), spot)
    assert call == pytest.approx(HESTON_CALLS[4], abs=0.035)


def claim(kind, right, strike):
    return {"type": kind, "right": right, "strike": strike, "expiry": str(EXPIRY)}


def test_price_bounds_spend_the_aggregate():
    chain = chain_of(history_lines([BlackScholes([0.2]), BlackScholes([0.25])]))
    claims = [claim("digital", "put", 90), *(claim("european", r, 97) for r in ("put", "call"))]
    request = {"families": ["black_scholes"], "recalibrate_every": [1], "claims": claims}
    result = study(chain, **request).result
    digital, put, call = result.prices
    years = 181 / 365
    budget, stdev = lognormal_entropy(0.25, 0.2, years), 0.2 * np.sqrt(years)
    assert digital.budget == pytest.approx(budget, abs=1e-5)

    # A digital's bounds are the two coins at that relative entropy from the model's.
    chance = norm.cdf(np.log(0.9) / stdev + stdev / 2)
    coins = [
        brentq(lambda q: rel_entr(q, chance) + rel_entr(1 - q, 1 - chance) - budget, end, chance)
        for end in (0, 1)
    ]
    found = [digital.best_case, digital.worst_case, digital.price]
    assert found == pytest.approx([*coins, chance], abs=1e-5)

    # A put's are its prices under the two exponential tilts at that relative entropy.
    z = np.linspace(-12, 12, 40_001)
    p, payoff = norm.pdf(z) / norm.pdf(z).sum(), 97 - 100 * np.exp(stdev * z - stdev**2 / 2)

    def tilted(by):
        q = p * np.exp(by * payoff.clip(0))
        return q / q.sum()

    tilts = [brentq(lambda by: rel_entr(tilted(by), p).sum() - budget, 0, end) for end in (-1, 1)]
    expected = [tilted(by) @ payoff.clip(0) for by in tilts]
    assert [put.best_case, put.worst_case] == pytest.approx(expected, abs=1e-3)
    assert call.worst_case == pytest.approx(put.worst_case + 3)
    assert "parity" in call.note
    assert result.summary().sections[-1].title == "Prices"

    free = study(chain, **request, forward_constraint=False).result.prices[2]
    assert free.worst_case is None
    assert 0 < free.best_case < free.price


def test_a_claim_far_from_every_expiry_is_warned_of():
    put = {"type": "european", "right": "put", "strike": 100}
    claims = [put | {"maturity": years} for years in (0.45, 5.0, 0.1)]
    warnings = study(half_year(0.05), families=["black_scholes"], claims=claims).warnings
    assert [warning.split()[0] for warning in warnings] == ["claims[1]", "claims[2]"]


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"families": ["heston", "heston"]}, "families: lists heston more than once"),
        ({"families": []}, "families"),
        ({"recalibrate_every": [0]}, r"recalibrate_every\[0\]"),
        ({"filter": {"min_volume": 1}}, "the chain has no volumes"),
        ({"filter": {"max_days": 5}}, r"no quote is left \(9 by max_days"),
        ({"filter": {"min_delta": 0.5}}, "by min_delta"),
        ({"filter": {"min_delta": 0.4}}, "fewer than 3 quotes"),
        ({"densities": {"date": "2020-01-01"}}, "densities.date"),
        ({"densities": {"expiry": "2020-01-01"}}, "densities.expiry"),
        ({"claims": [claim("digital", "put", 90) | {"expiry": "2020-01-01"}]}, "has expired"),
        ({"claims": [claim("american", "put", 90)]}, r"claims\[0\]"),
        ({"previous_job_id": "a"}, "no previous job"),
    ],
)
def test_bad_input_is_refused_by_name(request_, cause):
    with pytest.raises(modelcap.InputError, match=cause):
        study(half_year(0.05), **request_)


def test_untraded_quotes_are_left_out_by_default():
    rows = [f"{row},{n % 3}" for n, row in enumerate(history_lines(DRIFTING[:1], 0.02))]
    header = "date,expiry,strike,right,bid,ask,forward,discount,volume"
    chain = modelcap.read_chain("\n".join([header, *rows]).encode())
    assert study(chain).result.quotes_left_out == {"min_volume": 3}
    assert study(chain, filter={"min_volume": 0}).result.quotes_used == 9


def test_a_day_without_volumes_fails_a_least_volume_and_says_so():
    rows = history_lines(DRIFTING[:2], 0.02)
    rows = [f"{row},{'' if n < 9 else 5}" for n, row in enumerate(rows)]
    header = "date,expiry,strike,right,bid,ask,forward,discount,volume"
    chain = modelcap.read_chain("\n".join([header, *rows]).encode())
    result = study(chain, families=["black_scholes"], filter={"min_volume": 1}).result
    assert (result.quotes_used, result.quotes_left_out) == (9, {"min_volume": 9})


def test_the_example_runs():
    request = json.loads((EXAMPLES / "entropy.json").read_text())
    result = study(modelcap.read_chain(EXAMPLES / "sample_chain.csv"), **request).result
    assert not result.unsolved
    assert all(p.best_case <= p.price <= p.worst_case for p in result.prices)


def test_the_papers_orderings_on_two_weeks_of_goog(market_data):
    quotes = pl.read_csv(market_data / "history/goog_2011_joined.csv.gz", infer_schema=False)
    weeks = quotes.filter(
        pl.col("date").is_in(quotes["date"].unique(maintain_order=True)[:10].to_list())
    )
    chain = modelcap.read_chain(weeks.write_csv().encode(), exercise="american")
    result = study(chain, recalibrate_every=[1, 5]).result
    assert not result.unsolved
    assert result.worst_duality_gap < 1e-6
    rows = {(r.family, r.recalibrate_every): r for r in result.rows if r.bucket == "all"}
    assert rows["heston", 1].calibration.mean < rows["black_scholes", 1].calibration.mean / 10
    for family in ("black_scholes", "heston"):
        assert rows[family, 1].calibration.mean < rows[family, 5].calibration.mean
