"""QuantLib as an independent source of prices. Maturities are whole days."""

import QuantLib as ql

TODAY = ql.Date(2, 1, 2024)
DAY_COUNT = ql.Actual365Fixed()
RIGHTS = {"call": ql.Option.Call, "put": ql.Option.Put}
ql.Settings.instance().evaluationDate = TODAY


def flat_curve(rate):
    return ql.YieldTermStructureHandle(ql.FlatForward(TODAY, rate, DAY_COUNT))


def date_of(maturity):
    return TODAY + round(maturity * 365)


def process(market, model):
    spot = ql.QuoteHandle(ql.SimpleQuote(market["spot"]))
    rate, dividends = (flat_curve(market.get(name, 0.0)) for name in ("rate", "dividend_yield"))
    if model["type"] == "black_scholes":
        vol = ql.BlackConstantVol(TODAY, ql.NullCalendar(), model["sigma"], DAY_COUNT)
        return ql.BlackScholesMertonProcess(
            spot, dividends, rate, ql.BlackVolTermStructureHandle(vol)
        )
    if model["type"] == "merton":  # Bates with a variance that hardly moves
        variance = model["sigma"] ** 2
        model = {**model, "v0": variance, "theta": variance, "kappa": 1, "xi": 1e-4, "rho": 0}
    heston = [model[name] for name in ("v0", "kappa", "theta", "xi", "rho")]
    if model["type"] == "heston":
        return ql.HestonProcess(rate, dividends, spot, *heston)
    jumps = [model[name] for name in ("jump_rate", "jump_mean", "jump_vol")]
    return ql.BatesProcess(rate, dividends, spot, *heston, *jumps)


def european_engine(market, model):
    dynamics = process(market, model)
    if model["type"] == "black_scholes":
        return ql.AnalyticEuropeanEngine(dynamics)
    if model["type"] == "heston":
        return ql.AnalyticHestonEngine(ql.HestonModel(dynamics), 1e-12, 1_000_000)
    return ql.BatesEngine(ql.BatesModel(dynamics), 1e-9, 1_000_000)


def european(market, model, right, strike, maturity):
    payoff = ql.PlainVanillaPayoff(RIGHTS[right], strike)
    option = ql.VanillaOption(payoff, ql.EuropeanExercise(date_of(maturity)))
    option.setPricingEngine(european_engine(market, model))
    return option.NPV()
