"""Which column of a chain holds what, for calls and for puts."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from modelcap.market.chains.symbols import is_symbol
from modelcap.market.files.finder import is_date
from modelcap.market.files.json_records import GROUP
from modelcap.market.files.names import Vocabulary, key, locate, words
from modelcap.market.files.numbers import is_number
from modelcap.market.files.report import Report
from modelcap.market.files.table import Table

VOCABULARY = Vocabulary(
    {
        "date": "quote_datetime quote_readtime date quote_date bid_date trade_date data_date as_of "
        "as_of_date valuation_date pricing_date business_date trad_dt biz_dt t_date c_date "
        "observation_date trading_day datum handelstag fecha data date_de_cotation snapshot_time "
        "snapshot_date datetime timestamp ts_recv ts_event quote_time quote_time_in_long "
        "quote_unixtime creation_timestamp last_quote_last_updated eod_date cf_date "
        "sip_timestamp window_start latest_quote_t created updated time ts",
        "expiry": "expiry_datetime expiry expiration expiration_date expiry_date exdate exp_date "
        "expire_date expir_date expiry_dt xpry_dt option_expiration maturity_date mat_dt exp "
        "last_trade_date_or_contract_month opt_expire_dt "
        "expires expiration_timestamp expire_unix echeance date_d_echeance maturite verfall "
        "verfallstag verfalldatum falligkeit laufzeit vencimiento scadenza vencimento",
        "maturity": "maturity time_to_maturity time_to_expiry years_to_expiry ttm tau yte t tenor",
        "days": "dte days_to_expiry days_to_expiration days_to_maturity days",
        "strike": "strike strike_price strk_pric strike_pr strike_px strk_px exercise_price "
        "strike_prc opt_strike_px impl_strike "
        "price_strike strikes stk k prix_d_exercice basispreis ausubungspreis precio_de_ejercicio",
        "right": "right option_type cp_flag put_call call_put cp pc opt_type optn_tp option_typ "
        "option_right contract_type put_call_indicator call_put_flag put_or_call call_or_put "
        "put_call_ind opt_put_call "
        "is_call instrument_class type typ tipo side sens flag kind class",
        "symbol": "",
        "root": "root root_symbol trading_class option_root",
        "underlying": "underlying_symbol underlying_ticker underlying_asset_ticker underlying "
        "act_symbol stock_symbol tckr_symb ticker symbol sous_jacent basiswert "
        "base_currency uly sym product product_id secid",
        "bid": "bid best_bid bid_price bid_px best_bid_price bid_eod bid_1545 px_bid bid_px_00 "
        "close_bid bid_prc bid1_price top_bid_price geld geldkurs achat compra denaro "
        "cf_bid buy_price1 buy_price best_buy latest_quote_bp",
        "ask": "ask best_offer best_ask offer ask_price offer_price ask_px best_ask_price ask_eod "
        "ask_1545 px_ask ask_px_00 close_ask ask_prc ask1_price brief briefkurs vente venta "
        "lettera top_ask_price cf_ask sell_price1 sell_price best_sell latest_quote_ap",
        "price": "mid mid_price midpoint px_mid mark mark_price mark_px option_price price premium "
        "value prix preis",
        "settle": "settlement_price settle settle_price settle_pr sttlm_pric px_settle sett_price "
        "daily_settlement_price daily_settlem_price abrechnungspreis",
        "last": "close close_price closing_price cls_pric last last_price last_sale ltp px_last "
        "last_trade_price dern dernier",
        "implied_vol": "implied_vol implied_volatility impl_volatility iv mid_iv mark_iv mark_vol "
        "imp_vol impl_vol volatility sigma ivm vim",
        "volume": "volume trade_volume total_volume ttl_tradg_vol traded_contracts contracts "
        "total_traded_volume est_volume vol volu volm volumen umsatz",
        "spot": "spot spot_price spot_px index_price idx_px estimated_delivery_price "
        "underlying_last underlying_close underlying_price undrlyg_pric underlying_value "
        "underlying_asset_price underlying_asset_value und_price underlying_px underlying_mid "
        "unadjusted_stock_price stock_price stk_px stock_price_close active_underlying_price "
        "active_underlying_price_1545 index_level close_adj adj_close adjusted_close "
        "adjusted_stock_close_price opt_undl_px s0 s kassakurs",
        "spot_bid": "underlying_bid underlying_bid_eod underlying_bid_1545",
        "spot_ask": "underlying_ask underlying_ask_eod underlying_ask_1545",
        "rate": "rate risk_free_rate interest_rate riskfree risk_free i_rate rf r taux zins",
        "dividend_yield": "dividend_yield div_yield div_rate q",
        "forward": "forward forward_price fwd fwd_px futures_price future_price",
        "discount": "discount discount_factor df",
        "exercise": "exercise exercise_style exercise_type option_style opt_exer_typ style",
        "settlement": "am_settlement settlement settlement_time settlement_type am_pm",
        "currency": "quote_currency currency ccy",
        "last_trade": "last_trade_date last_trade_time last_trade last_date",
    }
)
PRICE_ROLES = ("bid", "ask", "price", "settle", "last", "implied_vol")  # best first
_SIDED_ROLES = (*PRICE_ROLES, "volume", "symbol", "strike")
SIDES = ("call", "put")
MAPPABLE = [*VOCABULARY.roles, *(f"{side}_{role}" for side in SIDES for role in _SIDED_ROLES)]

_RIGHTS = {
    **dict.fromkeys(("c", "call", "calls", "ce", "ca", "calloption", "kauf", "achat"), True),
    **dict.fromkeys(("p", "put", "puts", "pe", "pa", "putoption", "verkauf", "vente"), False),
}
_SIDE_WORDS = {
    word: _RIGHTS[word] for word in ("c", "call", "calls", "ce", "p", "put", "puts", "pe")
}
_COPY_SUFFIX = re.compile(r"(\.\d|_duplicated_\d|_[12xy])$")  # how data frames tell repeats apart
_SEGMENT_RANK = 100
_NOT_PRICES = {"iv", "vol", "volatility", "size", "qty"}  # as in "Bid (IV)"


@dataclass(frozen=True)
class Side:
    """Columns by role. `is_call` is None in a long table, where each row says which it is."""

    is_call: bool | None
    columns: dict[str, int]


def is_call(text: str) -> bool | None:
    return _RIGHTS.get(key(text))


def right_reader(table: Table, column: int) -> Callable[[str], bool | None]:
    """Beside -1, a 1 is a call. So it is beside 0 under some headings, as in the FIX protocol."""
    if key(table.headers[column]) in ("iscall", "putcall", "putorcall"):
        flags = {"1": True, "true": True, "0": False, "false": False, "-1": False}
    elif {text.removesuffix(".0") for text in table.sample(column)} == {"1", "-1"}:
        flags = {"1": True, "-1": False}
    else:
        return is_call
    return lambda text: flags.get(text.lower().removesuffix(".0"), is_call(text))


def side_named(text: str) -> bool | None:
    """Whether a title speaks of calls alone or of puts alone."""
    named = {_RIGHTS[word] for word in words(text) if word in ("call", "calls", "put", "puts")}
    return named.pop() if len(named) == 1 else None


def _meaning(name: str) -> tuple[str, int, bool | None] | None:
    """A heading's role, its rank, and the side it belongs to."""
    if found := VOCABULARY.meaning(name) or VOCABULARY.meaning(_COPY_SUFFIX.sub("", name)):
        return *found, None
    text = key(name)
    for word, side in _SIDE_WORDS.items():
        if text == word and len(word) > 2:
            return "price", _SEGMENT_RANK, side
        for rest in {text.removeprefix(word), text.removesuffix(word)} - {text}:
            found = VOCABULARY.meaning(rest)
            if found and found[0] in _SIDED_ROLES and (len(word) > 2 or len(rest) > 1):
                return *found, side
    # A nested JSON field, such as details.strike_price.
    parent, _, last = name.rpartition(".")
    if parent and "underl" not in parent.lower() and (found := VOCABULARY.meaning(last)):
        return found[0], found[1] + _SEGMENT_RANK, _SIDE_WORDS.get(key(parent))
    return None


def is_quote(row: list[str]) -> bool:
    """Whether a row has a quote's figures, and so is no header."""
    return sum(map(is_number, row)) >= 2 and 3 * sum(map(is_number, row)) >= sum(map(bool, row))


def header_score(row: list[str], following: list[str], mapping: dict[str, str]) -> int:
    """How many roles the row names, if they are enough to make quotes."""
    if is_quote(row):
        return 0
    roles = {found[0] for name in row if len(name) < 60 and (found := _meaning(name))}
    present = {key(name) for name in row}
    for role, name in mapping.items():
        if name and (key(name) in present or name.startswith("#")):
            roles.add(role.removeprefix("call_").removeprefix("put_"))
    if not roles & set(PRICE_ROLES):
        return 0
    return len(roles) if roles & {"strike", "symbol"} or any(map(is_symbol, following)) else 0


def realigned(table: Table, report: Report) -> Table:
    """Mend a header with one heading too many, which shows as calls and puts a column early."""
    headers = table.headers
    right = VOCABULARY.match(headers).get("right")
    if not right or table.sample(len(headers) - 1) or _holds_rights(table, right):
        return table
    spare = [index for index in range(right) if not _meaning(headers[index])]
    if not spare or not _holds_rights(table, right - 1):
        return table
    report.warn(
        f"The header has one more name than the rows have cells; {headers[spare[-1]]!r} was taken "
        "to have no column."
    )
    return replace(table, headers=headers[: spare[-1]] + headers[spare[-1] + 1 :])


def find_sides(table: Table, mapping: dict[str, str]) -> list[Side]:
    """One side for a long table; two where calls and puts stand side by side."""
    # For each role and side, the best-named columns: two of them if the heading repeats.
    best: dict[tuple[str, bool | None], tuple[int, list[int]]] = {}
    for index in range(len(table.headers)):
        if found := _checked_meaning(table, index):
            role, rank, side = found
            known, indices = best.get((role, side), (rank, []))
            if rank <= known:
                best[role, side] = rank, [*indices, index] if rank == known else [index]
    found_at = {place: indices for place, (_, indices) in best.items()}
    for name, heading in mapping.items():
        prefix, _, rest = name.partition("_")
        role, side = (rest, prefix == "call") if prefix in SIDES else (name, None)
        found_at.pop((role, side), None)
        if heading:
            index = locate(heading, table.headers, "columns")
            found_at = {at: kept for at, all_ in found_at.items() if (kept := _but(all_, index))}
            found_at[role, side] = [index]

    shared = {role: indices[0] for (role, side), indices in found_at.items() if side is None}
    labelled = {side for role, side in found_at if side is not None and role in PRICE_ROLES}
    repeated = any(len(found_at.get((role, None), ())) == 2 for role in PRICE_ROLES)
    repeated_right = repeated and len(found_at.get(("right", None), ())) == 2
    if "right" in shared and not repeated_right and any(role in shared for role in PRICE_ROLES):
        return [Side(None, shared)]
    if not labelled and not repeated:
        return [Side(None, shared)]
    calls_first = _calls_first(table.banner, table.headers)
    sides = []
    for side in (True, False) if repeated else sorted(labelled, reverse=True):
        columns = {role: index for role, index in shared.items() if role not in PRICE_ROLES}
        for (role, owner), indices in found_at.items():
            if owner is None and len(indices) == 2:
                columns[role] = indices[side != calls_first]
        columns |= {role: at[0] for (role, owner), at in found_at.items() if owner == side}
        if not repeated_right:
            columns.pop("right", None)
        if ("symbol", side) not in found_at and len(found_at.get(("symbol", None), ())) == 1:
            del columns["symbol"]  # one symbol cannot stand for both sides
        sides.append(Side(side, columns))
    return sides


def _but(indices: list[int], unwanted: int) -> list[int]:
    return [index for index in indices if index != unwanted]


def _calls_first(*rows: Sequence[str]) -> bool:
    for row in rows:
        named = [side for cell in row if (side := side_named(cell)) is not None]
        if len(set(named)) == 2:
            return named[0]
    return True


def _holds_rights(table: Table, column: int) -> bool:
    read = right_reader(table, column)
    return table.share(column, lambda text: read(text) is not None) > 0.3


def _checked_meaning(table: Table, column: int) -> tuple[str, int, bool | None] | None:
    """The heading's meaning, where the cells bear it out: many names mean two things."""
    name = table.headers[column]
    if name == GROUP or not table.sample(column):
        # An empty bid column still tells what kind of table this is.
        found = _meaning(name)
        return found if found and found[0] in ("bid", "ask", "strike") else None
    found = _meaning(name)
    if table.share(column, is_symbol) > 0.5:
        # Of several spellings of one contract, a column headed "symbol" is the exact one.
        owner = _SIDE_WORDS.get(next(iter(words(name)), ""), side_named(name))
        return "symbol", int("symbol" not in key(name)), owner
    if not found:
        return None
    role, rank, side = found
    if role in ("bid", "ask") and _NOT_PRICES.intersection(words(name)):
        return None
    numeric = table.share(column, is_number) > 0.5
    if role == "underlying" and numeric and key(name) != "secid":
        return ("spot", _SEGMENT_RANK, side) if key(name) == "underlying" else None
    if role == "maturity" and not numeric and table.share(column, is_date) > 0.5:
        return "expiry", _SEGMENT_RANK, side
    if role == "settlement" and numeric and key(name) == "settlement":
        return "settle", 0, side
    if role == "right" and rank > 0 and not _holds_rights(table, column):
        return None
    if role == "date" and key(name) != "date" and table.share(column, is_date) < 0.5:
        return None
    if role == "last_trade" and table.share(column, is_date) < 1:
        return None
    if role == "price" and rank == _SEGMENT_RANK and not numeric:
        return None
    return found
