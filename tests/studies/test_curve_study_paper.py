"""Buraschi and Corielli (2005): what is published, and an independent implementation's figures.

Errors are percentages of the premium. Those at 80% moneyness rest on a few paths, and are not
compared; nor are the paper's Tables 1, 3 and 4, which its stated set-up does not give.
"""

from functools import cache
from itertools import pairwise

import pytest

import modelcap

ONE, TWO = {"type": "hull_white"}, {"type": "hull_white_2f"}
AT_THE_MONEY = {"moneyness": [1.0]}


def options(economy, **more):
    return modelcap.run("curve-studies", {"economy": economy, **more}).result.options


def percent(found, name):
    return [100 * getattr(option, name).value for option in found]


@cache
def table_1():
    return options(ONE)


@cache
def table_2():
    return options(TWO)


def test_table_2_values_are_the_papers():
    published = [0.017, 0.37, 1.01, 2.14, 3.73, 5.61, 9.58]
    assert [option.value for option in table_2()] == pytest.approx(published, abs=0.015)


def test_table_2_errors_are_the_papers():
    specification = [68.38, 42.57, 27.29, 18.76, 13.67, 8.20]
    recalibrated = [47.27, 31.94, 22.98, 16.88, 12.63, 7.66]
    assert percent(table_2()[1:], "specification_error") == pytest.approx(specification, rel=0.15)
    assert percent(table_2()[1:], "recalibrated_error") == pytest.approx(recalibrated, rel=0.08)


def test_halving_the_second_factor_gives_the_papers_errors():
    request = {"economy": TWO | {"sigma2": 0.001}, "option": AT_THE_MONEY}
    result = modelcap.run("curve-studies", request).result
    assert result.hedger.sigma == pytest.approx(0.011038, abs=1e-6)
    assert result.options[0].value == pytest.approx(1.7634, abs=1e-4)
    assert percent(result.options, "specification_error") == pytest.approx([15.82], rel=0.15)
    assert percent(result.options, "recalibrated_error") == pytest.approx([13.51], rel=0.08)


def test_refitting_helps_a_wrong_model():
    for option in table_2()[1:5]:
        assert option.recalibrated_error.value < option.specification_error.value
        assert option.refitting_cost.value < -4 * option.refitting_cost.std_error


@pytest.mark.parametrize(
    ("table", "name"),
    [
        (table_1, "discretisation_error"),
        (table_1, "recalibrated_error"),
        (table_2, "specification_error"),
        (table_2, "recalibrated_error"),
    ],
)
def test_errors_fall_with_moneyness(table, name):
    assert all(first > second for first, second in pairwise(percent(table(), name)))


def test_analytic_values():
    sloped = options(TWO, curve={"level": 0.07, "slope": 0.0035}, simulation={"steps": 1})
    for found, values in (
        (table_1(), [0.0009, 0.1165, 0.5124, 1.4474, 2.9492, 4.7867, 8.5168]),
        (table_2(), [0.0175, 0.3710, 1.0113, 2.1389, 3.7234, 5.6065, 9.5686]),
        (sloped, [0.0156, 0.3317, 0.9041, 1.9122, 3.3289, 5.0124, 8.5548]),
    ):
        assert [option.value for option in found] == pytest.approx(values, abs=1e-4)


@pytest.mark.parametrize(
    ("table", "name", "expected"),
    [
        (table_1, "discretisation_error", [8.17, 3.28, 1.32, 0.521]),
        (table_1, "recalibrated_error", [1.760, 0.794, 0.319, 0.114]),
        (table_1, "inconsistency_error", [1.760, 0.794, 0.319, 0.114]),
        (table_1, "specification_error", [0, 0, 0, 0]),
        (table_2, "specification_error", [38.2, 24.6, 16.98, 12.31]),
        (table_2, "recalibrated_error", [30.9, 22.04, 16.28, 12.21]),
    ],
)
def test_errors_from_95_to_110(table, name, expected):
    assert percent(table()[2:6], name) == pytest.approx(expected, rel=0.06)


def test_trading_at_the_splines_prices():
    found = options(ONE, option={"moneyness": [0.95, 1, 1.05, 1.1]}, hedger={"trade_at": "fitted"})
    assert percent(found, "recalibrated_error") == pytest.approx(
        [4.072, 3.024, 2.215, 1.637], rel=0.06
    )


def test_instruments_matter_more_than_refitting():
    found = options(TWO, option=AT_THE_MONEY, hedger={"instruments": "both_bonds"})
    assert percent(found, "recalibrated_error") == pytest.approx([5.66], rel=0.06)


def test_a_quarter_of_the_steps_doubles_discretisation_alone():
    found = options(ONE, option=AT_THE_MONEY, simulation={"steps": 189})
    assert percent(found, "discretisation_error") == pytest.approx([6.42], rel=0.08)
    assert percent(found, "recalibrated_error") == pytest.approx([0.798], rel=0.08)


@pytest.mark.parametrize("table", [table_1, table_2])
def test_mean_errors_are_zero(table):
    for hedger in table()[3].hedgers:
        assert abs(hedger.mean.value) < 4 * hedger.mean.std_error


@pytest.mark.parametrize(
    ("a", "k", "sigma", "value", "errors"),
    [  # in money, for the correct trader, A and B
        (0.5, 100, 0.01, 0.0129, [0.0081] * 3),
        (0.5, 100, 0.05, 0.0646, [0.0406] * 3),
        (0.5, 100, 0.1, 0.1292, [0.082] * 3),
        (0.5, 0.1, 0.05, 0.0650, [0.085, 0.086, 0.096]),
        (0.5, 0.01, 0.01, 0.0125, [0.0177, 0.0190, 0.0183]),
        (0.01, 0.01, 0.01, 0.0816, [0.082, 0.091, 0.084]),
        (0.01, 0.01, 0.05, 0.4007, [0.396, 0.440, 0.407]),
        (0.5, 0.01, 0.1, 0.1378, [0.183, 0.180, 0.200]),
    ],
)
def test_non_markov_panels(a, k, sigma, value, errors):
    request = {"economy": {"type": "non_markov", "a": a, "k": k, "sigma": sigma}}
    outcome = modelcap.run("curve-studies", request | {"option": AT_THE_MONEY})
    (option,) = outcome.result.options
    correct, trader_a, trader_b = found = [each.rms_money.value for each in option.hedgers]
    assert outcome.result.paths == 8_000
    assert option.value == pytest.approx(value, rel=0.02)
    assert found == pytest.approx(errors, rel=0.2)
    for hedger in option.hedgers:
        assert abs(hedger.mean.value) < 4 * hedger.mean.std_error
    if k == 100:
        assert [trader_a, trader_b] == pytest.approx([correct] * 2, rel=0.01)
    elif a == 0.01:
        assert correct < trader_b < trader_a
    else:  # mean reversion alone gives B more volatility than some calm paths have
        assert 0.02 < outcome.result.calibration_misses < 0.06
        assert any("trader B misses" in warning for warning in outcome.warnings)
