"""What holds of any curve study, and what it refuses."""

import json
from pathlib import Path

import numpy as np
import polars.selectors as cs
import pytest
from hypothesis import given
from hypothesis import strategies as st

import modelcap
from modelcap.specs.curve_study import CurveStudyRequest
from modelcap.specs.curve_study_result import CurveStudyResult

EXAMPLES = Path(__file__).parents[2] / "examples"
QUICK = {"paths": 1000, "steps": 24}
SHORT_MEMORY = {
    "economy": {"type": "non_markov", "a": 0.2, "k": 1.0},
    "option": {"expiry": 3, "bond_maturity": 5, "moneyness": [1.001]},
    "simulation": {"paths": 300},
}


def run(curve_file=None, **request):
    data = {"curve": modelcap.read_curve(curve_file)} if curve_file else {}
    return modelcap.run("curve-studies", {"simulation": QUICK} | request, **data)


def money(outcome):
    return [each.rms_money.value for each in outcome.result.options[0].hedgers]


@given(
    level=st.floats(-0.05, 0.15),
    a=st.sampled_from([0.0, 0.01, 0.5, 3.0]),
    sigma2=st.sampled_from([0.0, 1e-4, 0.002]),
    expiry=st.floats(0.01, 5),
    moneyness=st.sampled_from([0.2, 0.97, 1.0, 5.0]),
    right=st.sampled_from(["call", "put"]),
    steps=st.integers(1, 12),
    hedger=st.fixed_dictionaries(
        {
            "interpolation": st.sampled_from(["cubic_discount", "cubic_zero", "flat_forward"]),
            "instruments": st.sampled_from(["both_bonds", "bond_and_cash"]),
            "recalibrate_every": st.integers(1, 15),
        }
    ),
)
def test_any_hedge_is_fair_and_finite(level, a, sigma2, expiry, moneyness, right, steps, hedger):
    outcome = run(
        curve={"level": level},
        economy={"type": "hull_white_2f", "a": a, "sigma2": sigma2},
        option={"right": right, "expiry": expiry, "moneyness": [moneyness]},
        hedger=hedger,
        simulation={"paths": 2000, "steps": steps},
    )
    (option,) = outcome.result.options
    for each in option.hedgers:
        # The slack is for time value that lies on paths too rare to be drawn.
        assert abs(each.mean_money.value) < 5 * each.mean_money.std_error + 1e-3
        assert (
            each.levels[0].var.value <= each.levels[0].es.value <= each.levels[1].es.value + 1e-12
        )
    for table in outcome.tables.values():
        assert np.isfinite(table.select(cs.float()).fill_null(0).to_numpy()).all()
    assert outcome.result.summary().headline


@pytest.mark.parametrize(
    "request_", [{"economy": {"type": "hull_white"}, "option": {"moneyness": [1.03]}}, SHORT_MEMORY]
)
def test_with_both_bonds_a_put_has_the_calls_errors(request_):
    call, put = (
        run(**request_ | {"option": request_["option"] | {"right": right}})
        for right in ("call", "put")
    )
    curve, option = call.result.curve, call.result.options[0]
    forward_value = 100 * curve.bond_discount - option.strike * curve.expiry_discount
    assert option.value - put.result.options[0].value == pytest.approx(forward_value, abs=1e-9)
    assert money(put) == pytest.approx(money(call), rel=1e-7)


def test_a_right_model_needs_only_one_bond_and_a_wrong_one_shows():
    request = {"economy": {"type": "hull_white", "a": 0.0}, "option": {"moneyness": [1.0]}}
    both, one, wrong = (
        run(**request, hedger=hedger).result.options[0]
        for hedger in ({}, {"instruments": "bond_and_cash"}, {"sigma": 0.02})
    )
    assert one.discretisation_error.value == pytest.approx(
        both.discretisation_error.value, rel=0.05
    )
    assert one.specification_error.value == 0
    assert wrong.discretisation_error.value == pytest.approx(
        both.discretisation_error.value, rel=1e-9
    )
    assert wrong.specification_error.value > 0.1


def test_the_frozen_hedger_recovers_a_one_factor_economy():
    request = {"option": {"moneyness": [1.0]}, "hedger": {"instruments": "both_bonds"}}
    exact, frozen, _ = money(run(economy={"type": "hull_white_2f", "sigma2": 1e-12}, **request))
    assert frozen == pytest.approx(exact, rel=1e-7)


def test_a_curve_shifts_the_non_markov_rate_below_zero():
    own, shifted = run(**SHORT_MEMORY), run(**SHORT_MEMORY, curve={"level": -0.01})
    scale = np.exp(0.05) / own.result.curve.bond_discount
    assert shifted.result.options[0].strike == pytest.approx(100 * np.exp(0.02) / 1.001)
    assert money(shifted) == pytest.approx([scale * error for error in money(own)])


def test_standard_errors_hold_the_noise_of_the_inner_paths():
    """B and the correct trader differ by little but that noise, which shared paths would hide."""
    option = {"expiry": 3, "bond_maturity": 4, "moneyness": [1.0]}
    request = {"economy": {"type": "non_markov"}, "option": option}
    rows = [
        run(**request, simulation={"paths": 2000, "seed": seed})
        .tables["errors"]
        .filter(hedger="trader_b_less_correct")
        .select("rms", "rms_std_error")
        .row(0)
        for seed in range(16)
    ]
    values, errors = np.transpose(rows)
    assert values.std(ddof=1) == pytest.approx(np.sqrt(np.mean(errors**2)), rel=0.5)


def test_an_uploaded_curve_is_the_same_as_its_formula():
    years = np.arange(0.5, 14, 0.5)
    rows = "".join(f"2026-01-02,{t},{-0.004 + 0.001 * t:.6f}\n" for t in years)
    uploaded = run(f"date,years,zero_rate\n{rows}".encode())
    formula = run(curve={"level": -0.004, "slope": 0.002})
    for first, second in zip(uploaded.result.options, formula.result.options, strict=True):
        assert first.value == pytest.approx(second.value, rel=1e-9)
        assert first.recalibrated_error.value == pytest.approx(
            second.recalibrated_error.value, rel=1e-3
        )
    assert "2026-01-02" in uploaded.result.curve.description


def test_a_short_curve_and_a_worthless_option_are_flagged():
    option = {"bond_maturity": 12, "moneyness": [0.2, 1.0]}
    outcome = run(EXAMPLES / "sample_curves.csv", option=option, date="2020-01-03")
    assert outcome.result.hedger.benchmark_maturities[-2:] == [10, 15]
    assert outcome.result.options[0].recalibrated_error is None
    assert outcome.tables["options"]["recalibrated_error"].is_null().to_list() == [True, False]
    assert "the curve ends at 10 years" in outcome.warnings[0]
    assert "too near zero" in outcome.warnings[1]


def test_threads_do_not_change_the_result(monkeypatch):
    results = []
    for threads in ("1", "3"):
        monkeypatch.setenv("MODELCAP_THREADS", threads)
        results.append(run(simulation={"paths": 700}, option={"moneyness": [1.0]}).result)
    assert results[0] == results[1]


@pytest.mark.parametrize(
    ("name", "curve_file"),
    [("curve_study", None), ("curve_history", EXAMPLES / "sample_curves.csv")],
)
def test_the_examples_run_and_their_results_survive_json(name, curve_file):
    result = run(curve_file, **json.loads((EXAMPLES / f"{name}.json").read_text())).result
    assert CurveStudyResult.model_validate_json(result.model_dump_json()) == result
    assert "refitting the curve" in result.summary().headline


def test_a_request_with_its_defaults_filled_in_is_the_same_request():
    request = CurveStudyRequest.model_validate({"economy": {"type": "non_markov"}})
    assert (request.option.expiry, request.option.bond_maturity) == (20, 25)
    assert CurveStudyRequest.model_validate(request.model_dump(mode="json")) == request


@pytest.mark.parametrize(
    ("request_", "cause"),
    [
        ({"option": {"expiry": 9}}, "must be after expiry"),
        ({"option": {"moneyness": [100]}}, r"option.moneyness\[0\]"),
        ({"option": {"moneyness": [1, 1]}}, "twice"),
        ({"confidence": [0.99, 0.99]}, "confidence: has the same entry twice"),
        ({"curve": {"level": 7}}, "did you mean 0.07"),
        ({"curve": {"level": 0.07}, "curve_id": "a"}, "not both"),
        (
            {
                "curve": {"level": 0.9},
                "option": {"bond_maturity": 50},
                "economy": {"type": "hull_white"},
            },
            "decimals",
        ),
        ({"curve_id": "a"}, "no curve was given"),
        ({"date": "2026-01-02"}, "date: picks"),
        ({"economy": {"type": "history"}}, "needs a history"),
        ({"economy": {"type": []}}, "economy"),
        ({"economy": {"type": "hull_white", "sigma": 1}}, "100 bp is 0.01"),
        ({"economy": {"type": "hull_white_2f", "sigma2": 0.05}}, "cannot be simulated"),
        ({"economy": {"type": "non_markov"}, "option": {"expiry": 2.5}}, "whole years"),
        ({"economy": {"type": "non_markov"}, "hedger": {"a": 0.1}}, "own three traders"),
        ({"hedger": {"benchmark_maturities": [1, 5]}}, "short of the bond's 8"),
        ({"hedger": {"benchmark_maturities": [10, 5, 20]}}, "increasing"),
        ({"curve": {"level": 0.3}, "hedger": {"benchmark_maturities": [1, 2, 30]}}, "zero or less"),
        ({"simulation": {"paths": 1_000_000}}, "times the strikes"),
    ],
)
def test_bad_requests_name_their_cause(request_, cause):
    with pytest.raises(modelcap.InputError, match=cause):
        run(**request_)
