"""Properties of the readers over generated files."""

import datetime as dt
import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from modelcap import InputError, read_chain, read_curve, read_positions, read_series
from modelcap.market.files.moments import parse_moment
from tests.market.generated import DATE, DIVIDEND_YIELD, QUOTES, SPOT, as_csv, plain, quotes
from tests.market.test_layouts import GRIDS
from tests.market.test_spellings import SPELLINGS, TABLES, cells, german
from tests.market.vendors import LAYOUTS

AWKWARD = [
    *("", "0", "-1", "1e308", "1e-320", "99999999999999999999", "nan", "x", '"', ",", "\n", ";"),
    *("0001-01-01", "2200-12-31", "01/02/03", "1,5", "50%", "call", "{", "null", "1Y", "٣", "²"),
]


@given(
    spot=st.floats(0.01, 1e6),
    rate=st.floats(-0.02, 0.2),
    days=st.lists(st.integers(20, 1500), min_size=1, max_size=4, unique=True),
    strikes=st.integers(3, 12),
    order=st.randoms(),
)
def test_parity_recovers_any_market_in_any_row_order(spot, rate, days, strikes, order):
    expiries = [DATE + dt.timedelta(n) for n in days]
    listed = quotes(DATE, expiries, np.linspace(0.9, 1.1, strikes) * SPOT, rate=rate)
    rows = [
        [
            q.date,
            q.expiry,
            q.strike * spot / SPOT,
            q.right,
            q.bid * spot / SPOT,
            q.ask * spot / SPOT,
        ]
        for q in listed
    ]
    order.shuffle(rows)
    summary = read_chain(plain([]) + as_csv(rows)).summary
    assert summary.quotes_kept == len(rows)
    for expiry in summary.expiries:
        forward = spot * math.exp((rate - DIVIDEND_YIELD) * expiry.maturity)
        assert expiry.forward == pytest.approx(forward, rel=1e-6)
        assert expiry.discount == pytest.approx(math.exp(-rate * expiry.maturity), rel=1e-6)


@given(
    days=st.lists(st.dates(dt.date(1950, 1, 1), dt.date(2049, 1, 1)), min_size=1, unique=True),
    pattern=st.sampled_from(["%d/%m/%Y", "%m/%d/%y", "%d.%m.%y", "%y-%m-%d", "%d%b%Y", "%Y%m%d"]),
    style=st.sampled_from([(str, ","), ("{:,}".format, ","), (german, ";"), (german, "\t")]),
    data=st.data(),
)
@settings(max_examples=150)
def test_a_series_is_read_rightly_or_refused(days, pattern, style, data):
    prices = st.integers(1, 10**9).map(lambda n: n / 100)
    rows = [(day, data.draw(prices)) for day in days]
    written = cells([["Date", "Close"], *rows], style[0], lambda day: day.strftime(pattern))
    try:
        found = read_series(as_csv(written, style[1])).table.rows()
    except InputError as error:
        found = str(error)
    assert found == sorted(rows) or "date_order" in found


@given(st.datetimes(dt.datetime(1975, 1, 1), dt.datetime(2100, 1, 1)), st.integers(-11, 12))
def test_a_time_stamp_keeps_its_instant(when, offset):
    when = when.replace(second=1, microsecond=0, tzinfo=dt.timezone(dt.timedelta(hours=offset)))
    for text in (
        when.isoformat(),
        f"{when:%b %d, %Y %I:%M:%S %p %z}",
        f"{when.timestamp():.0f}000",
    ):
        assert dt.datetime.combine(*parse_moment(text, None)) == when


@st.composite
def damaged(draw, source):
    """The file with a few stretches replaced, most of them whole cells."""
    for _ in range(draw(st.integers(1, 3))):
        start = draw(st.integers(0, len(source)))
        end = start + draw(st.integers(0, 8))
        if draw(st.integers(0, 3)):
            start = max(source.rfind(b",", 0, start), source.rfind(b"\n", 0, start)) + 1
            end = start + len(source[start:].split(b",")[0].split(b"\n")[0])
        source = source[:start] + draw(st.sampled_from(AWKWARD)).encode() + source[end:]
    return source


CHAINS = [plain(QUOTES[:6], spot=SPOT, rate=0.04), *LAYOUTS.values(), *map(as_csv, GRIDS.values())]


@given(
    source=st.sampled_from(CHAINS).flatmap(damaged),
    options=st.sampled_from([{}, {"exercise": "american"}, {"as_of": DATE, "spot": SPOT}]),
)
@settings(max_examples=150)
def test_a_damaged_chain_gives_sound_quotes_or_an_input_error(source, options):
    try:
        chain = read_chain(source, **options)
    except InputError:
        return
    summary = chain.summary
    assert summary.quotes_read == summary.quotes_kept + sum(summary.dropped.values())
    for date in chain.dates:
        found = chain.day(date).quotes
        positive = np.array(
            [found.maturity, found.forward, found.discount, found.strike, found.ask]
        )
        assert (np.isfinite(positive) & (positive > 0)).all()
        assert ((found.bid >= 0) & (found.bid <= found.ask)).all()


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("kind", ["series", "curve", "positions"])
@given(spelling=st.sampled_from(list(SPELLINGS)), data=st.data())
def test_other_damaged_files_give_finite_values_or_an_input_error(kind, spelling, data):
    read = {"series": read_series, "curve": read_curve, "positions": read_positions}[kind]
    try:
        found = read(data.draw(damaged(SPELLINGS[spelling](TABLES[kind][1]))))
    except InputError:
        return
    values = [p.quantity for p in found] if kind == "positions" else found.table.drop("date")
    assert np.isfinite(np.array(values)).all()
