import datetime as dt
import math

import pytest

from modelcap import InputError, Series, read_series


def read(text, **options):
    return read_series(text.encode(), **options)


@pytest.mark.parametrize(
    "text",
    [
        "Date,Open,Close,Adj Close,Volume\n2024-01-02,1,2,10,9\n2024-01-03,1,2,11,9\n",
        "Date,Close/Last,Open\n01/13/2024,null,$1\n01/03/2024,$11.00,$1\n01/02/2024,$10.00,$1\n",
        "Price,Close,High\nTicker,ABC,ABC\nDate,,\n2024-01-02,10,99\n2024-01-03,11,99\n",
        "observation_date,XYZ123\n2024-01-02,10\n2024-01-03,11\n",
        ",ABC\n2024-01-02,10\n2024-01-03,11\n",
        "2024-01-02,10\n2024-01-03,11\n",
        "<TICKER>,<DATE>,<OPEN>,<CLOSE>\nABC,20240102,1,10\nABC,20240103,1,11\n",
        "<DATE>\t<TIME>\t<CLOSE>\n2024.01.02\t23:00\t10\n2024.01.02\t09:00\t7\n2024.01.03\t09:00\t11\n",
        "1704153600000,9,12,8,10,500\n1704240000000,10,12,8,11,600\n",
        "2024.01.02,00:00,9,12,8,10,500\n2024.01.03,00:00,10,12,8,11,600\n",
        "Index,A.Close,A.Adjusted\n2024-01-02,20,10\n2024-01-03,22,11\n",
        '{"results": [{"o": 9, "c": 10, "t": 1704171600000}, {"c": 11, "t": 1704258000000}]}',
        '{"result": [{"timestamp": [1704205800, 1704292200], "indicators":'
        ' {"quote": [{"close": [20, 22]}], "adjclose": [{"adjclose": [10, 11]}]}}]}',
        "timestamp,price\n1704204000,7\n1704207600,10\n1704294000,11\n",
        '{"observations": [{"date": "2024-01-02", "value": "10"},'
        ' {"date": "2024-01-03", "value": 11}]}',
        '{"Meta": {"Symbol": "ABC"}, "Daily": {"2024-01-03": {"1. open": "1", "4. close": "11"},'
        ' "2024-01-02": {"1. open": "1", "4. close": "10"}}}',
    ],
)
def test_layouts(text):
    series = read(text)
    assert series.dates.tolist() == [dt.date(2024, 1, 2), dt.date(2024, 1, 3)]
    assert series.prices().tolist() == [10, 11]
    again = Series.from_bytes(series.to_bytes())
    assert (again.summary, again.table.rows()) == (series.summary, series.table.rows())


@pytest.mark.parametrize(
    ("heading", "value", "options", "reason"),
    [
        ("rate", "0.0525", {}, "decimals"),
        ("SOFR", "5.25", {}, "per cent, since"),
        ("Close", "5.25%", {}, "as the file says"),
        ("X", "5.25", {"kind": "rate"}, "per cent"),
    ],
)
def test_rates_come_out_in_decimals(heading, value, options, reason):
    series = read(f"Date,{heading}\n2024-01-02,{value}\n", **options)
    assert series.summary.last_value == series.rates()[0] == pytest.approx(0.0525)
    assert reason in series.summary.conventions[-1]
    with pytest.raises(InputError, match="kind=price"):
        series.prices()


def test_a_published_rate_near_zero_is_still_per_cent():
    assert read("DATE,DFF\n2014-01-02,0.08\n2014-01-03,0.07\n").rates() == pytest.approx(
        [8e-4, 7e-4]
    )


def test_a_rate_that_could_be_either_is_flagged():
    (warning,) = read("Date,SONIA\n2021-01-14,0.0512\n").summary.warnings
    assert "0.0512 is read as 5.12%" in warning


def test_further_headers_give_the_unit():
    text = (
        ",AB.R10,AB.R10_FLAGS\n,Ten-year yield,\nunit,% per annum,\nDecimals,2,\n"
        "last update,2021-01-18 08:00:00,\n2021-01-14,0.15,\n2021-01-15,.,No value available\n"
    )
    assert read(text).rates() == pytest.approx([0.0015])


def test_a_ticker_in_a_second_header_chooses_the_column():
    text = "Price,Close,Close,High,High\nTicker,A,B,A,B\nDate,,,,\n2024-01-02,10,20,11,21\n"
    assert read(text, underlying="B").prices() == [20]
    with pytest.raises(InputError, match="has no C, only A, B"):
        read(text, underlying="C")


def test_an_exchange_rate_is_a_price():
    assert read("Date,Exchange rate\n2024-01-02,1.09\n").prices() == [1.09]


def test_a_bills_discount_rate_is_compounded_and_carried_forward():
    series = read("DATE,DTB3\n2024-01-02,5.00\n2024-01-03,.\n2024-01-04,-0.05\n")
    bill = 1 - 0.05 * 91 / 360
    (rate,) = series.rates([dt.date(2024, 1, 3)])
    assert math.exp(-rate * 91 / 365) == pytest.approx(bill, rel=1e-14)
    assert series.summary.last_value == pytest.approx(-0.0005)
    with pytest.raises(InputError, match="starts on 2024-01-02"):
        series.rates([dt.date(2024, 1, 1)])


def test_one_of_several_is_chosen():
    text = "date,ticker,close\n2024-01-02,A,1\n2024-01-02,B,2\n2024-01-02,B,2\n"
    summary = read(text, underlying="b").summary
    assert (summary.last_value, summary.dropped) == (2, {"other_underlying": 1, "duplicate": 1})
    with pytest.raises(InputError, match=r"several series \(A, B\)"):
        read(text)


def test_two_digit_years_of_history_lie_in_the_past():
    summary = read("Date,Close\n1/15/62,1\n1/15/24,2\n").summary
    assert (summary.first_date.year, summary.last_date.year) == (1962, 2024)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("Date,Close\n2024-01-02,1\n2024-01-02,2\n", "rows 2 and 3 give different values"),
        (
            "Date,Close\n2024-01-02,1\n2024-01-03,-0.2\n",
            "row 3, column 'Close': -0.2 is not a posi",
        ),
        ("Date,Close\n2024-01-02,1\n,2\n", "row 3, column 'Date': an empty cell"),
        ("Date,Close\n2024-01-02,1\nyesterday,2\n", "row 3, column 'Date': 'yesterday'"),
        ("Date,Close\n13/01/2024,1\n01/14/2024,2\n", "row 3, column 'Date'.*day first"),
        ("Date,Close\n2024-01-02,1,234.5\n2024-01-03,999\n", "row 2 has more cells"),
        ("Date,Rate\n2024-01-02,0.4\n", "give rate_unit"),
        ("Date,Close\n2024-01-02,.\n", "no column has its values"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(InputError, match=message):
        read(text)
