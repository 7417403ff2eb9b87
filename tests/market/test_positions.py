import datetime as dt
from typing import Annotated, Literal

import pytest
from pydantic import Field

from modelcap import InputError, read_positions
from modelcap.market import positions
from modelcap.specs.base import Date, Number, Price, Years
from modelcap.specs.claims import Claim, Digital, European, Position, Right

SHORT_PUT = Position(quantity=-200, claim=European(right="put", strike=90, expiry="2026-06-19"))


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "text",
    [
        "quantity,type,right,strike,expiry\n-200,european,put,90,2026-06-19\n",
        "Qty,Type,Strike,Maturity\n(200),Put,90,19/06/2026\n",
        "Side,Contracts,Multiplier,C/P,Strike Price,Expiration\nSell,2,100,P,90,19-Jun-26\n",
        "Direction,Size,Side,Style,K,Exp\nshort,200,put,E,90,20260619\n",
        "Symbol,Position,Mult\nSPXW  260619P00090000,-2,100\n",
        "Symbol,Qty,Mult,Action\nSPXW 260619P90,2,100,Sell\n",
        '{"positions": [{"quantity": -200, "claim": {"type": "european", "right": "put",'
        ' "strike": 90, "expiry": "2026-06-19"}}]}',
    ],
)
def test_layouts(text):
    assert read_positions(text.encode()) == [SHORT_PUT]


def test_descriptions_tenors_and_unread_columns():
    source = b"Trade ID,Product,Qty,Strike,Tenor,Trader\n007,European binary call,5,100,6M,x\n"
    summary = positions.summarise_positions(source)
    claim = Digital(right="call", strike=100, maturity=0.5)
    assert summary.positions == [Position(id="007", quantity=5, claim=claim)]
    assert summary.warnings == ["These columns were not read: Trader."]


@pytest.mark.parametrize(
    ("symbol", "style", "doubted"),
    [("SPY 06/19/2026 90.00 P", "american", False), ("ABC 19JUN26 90 P", "european", True)],
)
def test_a_symbol_gives_the_style_or_a_warning(symbol, style, doubted):
    summary = positions.summarise_positions(f"Symbol,Qty,Type\n{symbol},2,Margin\n".encode())
    assert summary.positions[0].claim.type == style
    assert any("taken for European" in text for text in summary.warnings) == doubted


def test_no_position_passes_for_a_footer_unnoticed():
    source = b"id,qty,right,strike,maturity\n#1,1,c,10,1\nTotal return,2,p,10,1\nTotal,3\n"
    with pytest.warns(UserWarning, match="rows were not read: 4"):
        assert [position.id for position in read_positions(source)] == ["#1", "Total return"]


def test_one_of_several_underlyings_is_chosen():
    source = b"ticker,qty,right,strike,maturity\nA,1,c,10,1\nB,2,c,10,1\n"
    assert [position.quantity for position in read_positions(source, underlying="B")] == [2]
    with pytest.raises(InputError, match=r"several underlyings \(A, B\)"):
        read_positions(source)


def test_a_new_claim_is_read_from_its_spec_alone(monkeypatch):
    class Barrier(Claim):
        type: Literal["barrier"] = "barrier"
        right: Right
        strike: Price
        barrier: Price
        direction: Literal["down", "up"]
        knock: Literal["out", "in"]

    class Note(Claim):
        type: Literal["note"] = "note"
        coupon: Number
        observations: list[Years]
        payments: list[Date]
        memory: bool = False

    class Wider(Position):
        claim: Annotated[European | Barrier | Note, Field(discriminator="type")]

    monkeypatch.setattr(positions, "Position", Wider)

    source = (
        b"qty,type,strike,maturity,barrier,coupon,observations,payments,memory\n"
        b"1,down-and-out call,100,1,80,,,,\n"
        b"1,note,,1,,8%,6M; 1,2026-01-15|2026-07-15,yes\n"
    )
    barrier, note = (position.claim for position in read_positions(source))
    terms = {"right": "call", "strike": 100, "barrier": 80, "direction": "down", "knock": "out"}
    assert barrier == Barrier(maturity=1, **terms)
    dates = [dt.date(2026, 1, 15), dt.date(2026, 7, 15)]
    assert note == Note(maturity=1, coupon=0.08, observations=[0.5, 1], payments=dates, memory=True)


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (",european,put,90,1", "row 2.*quantity"),
        ("1,swaption,put,90,1", "row 2, column 'type': 'swaption' is none of .*european"),
        ("1,european,,90,1", "row 2.*the right is missing"),
        ("1,forward,put,90,1", "row 2, column 'right': this type of claim has no right"),
        ("1,digital call,put,90,1", "row 2, column 'right': 'put' contradicts"),
        ("1,european,put,90%,1", "row 2, column 'strike': '90%' is in per cent"),
        ("1,european,put,-90,1", "row 2, column 'strike': .*greater than"),
        ("1,european,put,90,180", "row 2, column 'maturity': .*in days"),
        ("1,european,put,90,", "row 2: give either maturity"),
    ],
)
def test_refusals(row, message):
    with pytest.raises(InputError, match=message):
        read_positions(f"quantity,type,right,strike,maturity\n{row}\n".encode())
