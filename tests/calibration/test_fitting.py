import numpy as np
import pytest

import modelcap
from modelcap import InputError
from modelcap.calibration.fitting import fit_family, fit_from
from modelcap.calibration.objectives import Target
from modelcap.calibration.selection import select_quotes
from modelcap.models import FAMILIES
from modelcap.models.heston import Heston
from modelcap.specs.market import QuoteFilter
from tests import oracle
from tests.cases import MARKET, MODELS, SPX_FILE, generated_chain


def calibrate(chain, family, **request):
    return modelcap.run("calibrations", {"family": family, **request}, chain=chain)


@pytest.fixture(scope="module")
def noisy_chain():
    return generated_chain(MODELS["bates"], noise=0.01)


@pytest.mark.parametrize("objective", ["price", "relative_price", "implied_vol", "spread"])
@pytest.mark.parametrize("family", MODELS)
def test_a_model_is_recovered_from_its_own_prices(family, objective):
    result = calibrate(generated_chain(MODELS[family]), family, objective=objective).result
    assert result.converged
    for name, value in result.model.model_dump(exclude={"type"}).items():
        assert value == pytest.approx(MODELS[family][name], rel=1e-3)
    assert result.rmse < 1e-6
    assert result.within_spread == 1


def test_the_table_rmse_and_aic_agree_with_quantlib(noisy_chain):
    outcome = calibrate(noisy_chain, "heston")
    quotes, model = outcome.tables["quotes"], outcome.result.model.model_dump()
    terms = quotes.select("right", "strike", "maturity").rows()
    expected = np.array([oracle.european(MARKET, model, *row) for row in terms])
    assert quotes["model_price"].to_numpy() == pytest.approx(expected, abs=1e-7)
    mse = np.mean((expected - (quotes["bid"] + quotes["ask"]).to_numpy() / 2) ** 2)
    assert outcome.result.rmse == pytest.approx(mse**0.5)
    assert outcome.result.aic == pytest.approx(44 * (1 + np.log(2 * np.pi * mse)) + 2 * 6)


def test_each_objective_wins_on_its_own_errors(noisy_chain):
    def errors(table):
        mid = (table["bid"] + table["ask"]) / 2
        vol = (table["bid_vol"] + table["ask_vol"]) / 2
        misses = (
            table["model_price"] - mid,
            table["model_price"] / mid - 1,
            table["model_vol"] - vol,
        )
        return [(miss**2).mean() for miss in misses]

    objectives = ("price", "relative_price", "implied_vol")
    fits = [calibrate(noisy_chain, "merton", objective=name) for name in objectives]
    assert np.argmin([errors(fit.tables["quotes"]) for fit in fits], axis=0).tolist() == [0, 1, 2]


def test_a_flat_surface_gives_the_black_scholes_limit():
    result = calibrate(generated_chain(MODELS["black_scholes"]), "heston").result
    assert result.rmse < 1e-3
    assert result.model.v0 == pytest.approx(0.22**2, rel=0.01)


def test_a_parameter_on_its_bound_is_named():
    chain = generated_chain({**MODELS["heston"], "rho": -1, "xi": 0.3}, half_spread=0.0)
    outcome = calibrate(chain, "heston")
    assert outcome.result.on_bounds == {"rho": "lower"}
    assert "rho ended on its lower bound" in outcome.warnings[0]


def test_a_fit_that_is_cut_short_says_so(noisy_chain, monkeypatch):
    monkeypatch.setattr("modelcap.calibration.fitting._MAX_EVALUATIONS", 10)
    monkeypatch.setattr(Heston, "starts", lambda *_: [[4, 40, 4, 9, 0.9]])
    outcome = calibrate(noisy_chain, "heston")
    assert not outcome.result.converged
    assert any("did not converge" in warning for warning in outcome.warnings)


def test_filters_count_what_they_leave_out(noisy_chain):
    wanted = {"min_days": 91, "max_days": 182, "min_delta": 0.2, "min_volume": 10}
    outcome = calibrate(noisy_chain, "black_scholes", filter=wanted)
    left_out = outcome.result.quotes_left_out
    assert (left_out["min_days"], left_out["max_days"]) == (11, 11)
    assert left_out["min_delta"] > 4
    assert (
        outcome.result.quotes_used == len(outcome.tables["quotes"]) == 44 - sum(left_out.values())
    )


def test_too_few_quotes_are_refused(noisy_chain):
    with pytest.raises(InputError, match=r"no quote is left \(44 by min_days\)"):
        calibrate(noisy_chain, "heston", filter={"min_days": 400})
    with pytest.raises(InputError, match="bates has 8 parameters, but only 3"):
        calibrate(generated_chain(MODELS["bates"], days=[90], strikes=3), "bates")


def test_richer_families_fit_the_real_chain_better(market_data):
    chain = modelcap.read_chain(market_data / SPX_FILE)
    fits = {family: calibrate(chain, family).result for family in MODELS}
    assert all(fit.converged for fit in fits.values())
    assert sorted(fits, key=lambda f: fits[f].rmse) == [
        "bates",
        "heston",
        "merton",
        "black_scholes",
    ]
    assert -0.95 < fits["heston"].model.rho < -0.5


@pytest.mark.parametrize(
    ("path", "family", "objective", "rival"),
    [
        (
            "optionmetrics/SPX_Options_Data_2023.csv",
            "bates",
            "price",
            [0.007, 2.26, 0.049, 1.06, -0.99, 20, 0.01, 0.01],
        ),
        (
            "nse/bhavcopy_NIFTY_2026-03-27.csv",
            "hull_white",
            "relative_price",
            [50, 0.046, 6.7, -0.25],
        ),
    ],
)
def test_the_better_of_two_distant_optima_is_found(market_data, path, family, objective, rival):
    """The rivals are where random starts ended."""
    quotes = modelcap.read_chain(market_data / "chains" / path).day().quotes
    target = Target(select_quotes(quotes, QuoteFilter())[0], objective)
    other = fit_from(FAMILIES[family], rival, target, 40)
    assert fit_family(FAMILIES[family], target).mse < 1.002 * other.mse
