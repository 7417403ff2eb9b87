import datetime as dt
import math

import numpy as np
import pytest
import QuantLib as ql

from modelcap import Curve, InputError, read_curve
from tests.market.generated import as_xlsx

DATE = dt.date(2024, 1, 15)


def read(text, **options):
    return read_curve(text.encode(), **options)


@pytest.mark.parametrize(
    "text",
    [
        "Date,6 Mo,2 Yr\n2024-01-15,5,4\n",
        "DATE,DGS2,DGS6MO\n2024-01-15,4,5\n",
        "NEW_DATE,BC_6MONTH,BC_2YEAR\n2024-01-15,5%,4%\n",
        "date,0.5,2\n2024-01-15,0.05,0.04\n",
        "date,days,rate\n2024-01-15,730,4\n2024-01-15,182.5,5\n",
        "Curve as of 15 January 2024\nTenor,Zero rate\n6M,5\n2Y,4\n",
        "date,maturity (months),yield\n2024-01-15,6,5\n2024-01-15,24,4\n",
        "Date, ZC050YR, ZC200YR,\n2024-01-15, 0.05, 0.04,\n",
        "date,BD.CDN.6M.DQ.YLD,BD.CDN.2YR.DQ.YLD\n2024-01-15,5,4\n",
        "Datum;6M;2J\n15.01.2024;5,0;4,0\n",
        "Date,6M,2Y,10Y change,T10Y3M\n2024-01-15,5,4,0.03,-1\n",
        "Date,Tenor,Rate (bp)\n2024-01-15,6M,500\n2024-01-15,2Y,400\n",
        "months:,6,24\nyears:,0.5,2\n2024-01-15,5,4\n",
        "DATA_TYPE_FM,TIME_PERIOD,OBS_VALUE\nBETA0,2024-01-15,1\nIF_6M,2024-01-15,3\n"
        "PY_6M,2024-01-15,6\nSR_6M,2024-01-15,5\nSR_1Y12M,2024-01-15,4\n",
        ",AB.R05,AB.R05_FLAGS,AB.R20,AB.R20_FLAGS\n,maturity of 0.5 years,,maturity of 2.0 years,\n"
        "Decimals,2,,2,\n2024-01-14,.,No value,.,No value\n2024-01-15,5,,4,\n",
        "Tenor,2024-01-12,2024-01-15\n6M,1,5\n2Y,1,4\n",
        f"date,maturity,discount\n2024-01-15,0.5,{math.exp(-0.025)}\n2024-01-15,2,{math.exp(-0.08)}\n",
    ],
)
def test_layouts(text):
    curve = Curve.from_bytes(read(text, quoted_as="zero").to_bytes())
    day = curve.day()
    assert (day.date, day.maturities.tolist()) == (DATE, [0.5, 2])
    assert day.zero_rates == pytest.approx([0.05, 0.04], rel=1e-12)


def test_forward_rates_are_flat_between_maturities_and_zero_rates_outside():
    curve = read("Date,1Y,3Y\n2024-01-16,,3\n2024-01-15,2,4\n", quoted_as="zero")
    assert curve.day(DATE).discount([0, 2]) == pytest.approx([1, math.exp(-0.02 - 0.05)])
    assert curve.zero_rates([0, 2, 30]) == pytest.approx(
        np.array([[0.02, 0.035, 0.04], [0.03] * 3])
    )
    with pytest.raises(InputError, match="no curve on 2024-01-17"):
        curve.day(dt.date(2024, 1, 17))


@pytest.mark.parametrize(
    "text",
    [
        "Date,6 Mo,2 Yr\n01/15/2021,0.1,0.13\n",
        "Interest Rate,,(Unit : %)\nDate,6M,2Y\n2021/1/15,0.1,0.13\n",
        "Unit:,Percent:_Per_Year,Percent:_Per_Year\nTime Period,RIFLGFCM06_N.B,RIFLGFCY02_N.B\n"
        "2021-01-15,0.1,0.13\n",
    ],
)
def test_yields_near_zero_are_still_per_cent(text):
    assert read(text).table["quoted"].to_list() == pytest.approx([0.001, 0.0013])


def test_one_kind_of_rate_is_read_out_of_several():
    text = "Date,BETA0,SVENF01,SVENPY01,SVENY01\n2024-01-15,1,3,4,5\n"
    assert read(text).table["quoted"].to_list() == [0.05]
    assert read(text, quoted_as="par").table["quoted"].to_list() == [0.04]


def test_sheets_of_forward_rates_are_left_out():
    sheets = {
        name: [["", f"Nominal {name}"], ["years:", 0.5, 1], [DATE, rate, rate]]
        for name, rate in (("forward curve", 3), ("spot curve", 5))
    }
    summary = read_curve(as_xlsx(sheets)).summary
    assert (summary.zero_rates, summary.dropped) == ([0.05, 0.05], {"other_curve": 2})
    with pytest.raises(InputError, match="seems to hold forward rates"):
        read_curve(as_xlsx(sheets), sheet="forward curve")


def test_an_unread_column_is_flagged():
    (warning,) = read("Date,1Y,2Y,Long\n2024-01-15,5,4,3\n", quoted_as="par").summary.warnings
    assert warning.endswith("were not read: Long.")


def test_a_title_may_state_the_compounding():
    day = read("Zero rates, annually compounded\nDate,1Y,3Y\n2024-01-15,2,4\n").day()
    assert day.discount(3) == pytest.approx(1.04**-3, rel=1e-14)


def test_annual_compounding():
    day = read("Date,1Y,3Y\n2024-01-15,2,4\n", quoted_as="zero", compounding="annual").day()
    assert day.discount(3) == pytest.approx(1.04**-3, rel=1e-14)


@pytest.mark.parametrize(("coupons", "period"), [("semiannual", 6), ("annual", 12)])
@pytest.mark.parametrize(
    "yields", [(5.4, 5.26, 4.79, 4.23, 3.84, 3.88, 4.03), (-0.7, -0.6, -0.6, -0.5, -0.2, 0.3, 1.1)]
)
def test_the_bootstrap_agrees_with_quantlib(yields, coupons, period):
    months = (3, 6, 12, 24, 60, 120, 360)
    today, basis = ql.Date(15, 1, 2024), ql.Thirty360(ql.Thirty360.BondBasis)
    with ql.SavedSettings():
        ql.Settings.instance().evaluationDate = today
        bonds = []
        for length, coupon in zip(months, yields, strict=True):
            end = today + ql.Period(length, ql.Months)
            schedule = ql.MakeSchedule(today, end, ql.Period(period, ql.Months), backwards=True)
            par = ql.QuoteHandle(ql.SimpleQuote(100))
            bonds.append(ql.FixedRateBondHelper(par, 0, 100, schedule, [coupon / 100], basis))
        oracle = ql.PiecewiseLogLinearDiscount(today, bonds, basis)
        times = [0.1, 0.25, 0.75, 1, 3.3, 10, 17, 30]
        expected = [oracle.discount(float(time)) for time in times]
    text = f"Date,{','.join(f'{n}M' for n in months)}\n{DATE},{','.join(map(str, yields))}\n"
    day = read(text, quoted_as="par", compounding=coupons).day()
    assert day.discount(times) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("text", "quoted_as", "warned"),
    [
        ("Date,1Y,2Y\n2024-01-15,5,4\n", "par", True),
        ("date,days,rate\n2024-01-15,30,5\n", "zero", True),
        ("Zero-coupon yields\nDate,1Y,2Y\n2024-01-15,5,4\n", "zero", False),
        ("date,years,par yield\n2024-01-15,2,5\n", "par", False),
    ],
)
def test_par_or_zero_is_read_or_else_flagged(text, quoted_as, warned):
    summary = read(text).summary
    assert (summary.quoted_as, bool(summary.warnings)) == (quoted_as, warned)


def test_a_zero_is_a_yield_only_among_low_yields():
    curve = read("Date,1M,1Y,10Y,30Y\n2024-01-15,0,0.1,3,0\n")
    assert curve.day().maturities.tolist() == [1 / 12, 1, 10]
    assert curve.summary.dropped == {"zero_for_blank": 1}


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Tenor,Rate\n1Y,5\n", "give as_of"),
        ("Date,1Y,2Y\n2024-01-15,5,four\n", "row 2, column '2Y': 'four' is not a number"),
        ("Date,1Y,12M\n2024-01-15,5,4\n", "'1Y' and '12M' have one maturity"),
        ("Date,3,12,24\n2024-01-15,5,4,3\n", "may be days, months or years"),
        ("Date,1Y,2Y\n2024-01-15,-0.15,-0.1\n", "give rate_unit"),
        ("Date,1Y,2Y\n2024-01-15,0.5,0.6\n", "give rate_unit"),
        ("date,maturity,rate\n2024-01-15,365,5\n", "row 2, column 'maturity'.*columns=days"),
        ("Date,10Y,30Y\n2024-01-15,1,60\n", "row 2: no discount factor fits the yield at 30"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
