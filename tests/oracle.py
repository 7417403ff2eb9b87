"""QuantLib as an independent source of prices. Maturities are whole days."""

import QuantLib as ql

TODAY = ql.Date(2, 1, 2024)
DAY_COUNT = ql.Actual365Fixed()
RIGHTS = {"call": ql.Option.Call, "put": ql.Option.Put}


def flat_curve(rate):
    ql.Settings.instance().evaluationDate = TODAY  # a global, which other tests move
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


def _npv(option, engine):
    option.setPricingEngine(engine)
    return option.NPV()


def _payoff(claim):
    return ql.PlainVanillaPayoff(RIGHTS[claim["right"]], claim["strike"])


def barrier(market, model, claim, fineness=1):
    kind = getattr(ql.Barrier, claim["direction"].title() + claim["knock"].title())
    exercise = ql.EuropeanExercise(date_of(claim["maturity"]))
    terms = kind, claim["barrier"], claim.get("rebate", 0.0), _payoff(claim), exercise
    dynamics = process(market, model)
    if model["type"] == "black_scholes":
        return _npv(ql.BarrierOption(*terms), ql.AnalyticBarrierEngine(dynamics))
    grid = 40 * fineness, 100 * fineness, 25 * fineness, 2
    return _npv(ql.BarrierOption(*terms), ql.FdHestonBarrierEngine(ql.HestonModel(dynamics), *grid))


def american(market, model, claim, fineness=1):
    option = ql.VanillaOption(
        _payoff(claim), ql.AmericanExercise(TODAY, date_of(claim["maturity"]))
    )
    dynamics, grid = process(market, model), (50 * fineness, 80 * fineness, 20 * fineness)
    if model["type"] == "black_scholes":
        scheme = ql.QdFpAmericanEngine.highPrecisionScheme()
        return _npv(option, ql.QdFpAmericanEngine(dynamics, scheme))
    if model["type"] == "heston":
        return _npv(option, ql.FdHestonVanillaEngine(ql.HestonModel(dynamics), *grid))
    return _npv(option, ql.FdBatesVanillaEngine(ql.BatesModel(dynamics), *grid))


def asian(market, model, claim):
    """The price and its standard error. The fixings must fall on whole days."""
    count, past = claim["fixings"], claim.get("past_fixings", 0)
    dates = [date_of(claim["maturity"] * (i + 1) / count) for i in range(count)]
    so_far = past * claim.get("past_average", 0.0)
    option = ql.DiscreteAveragingAsianOption(
        ql.Average.Arithmetic, so_far, past, dates, _payoff(claim), ql.EuropeanExercise(dates[-1])
    )
    dynamics = process(market, model)
    if model["type"] == "black_scholes":
        if count < 10:
            return _npv(option, ql.ChoiAsianEngine(dynamics)), 0.0
        engine = ql.MCDiscreteArithmeticAPEngine(
            dynamics, "pseudorandom", antitheticVariate=True, requiredSamples=400_000, seed=1
        )
        return _npv(option, engine), option.errorEstimate()
    engine = ql.MCDiscreteArithmeticAPHestonEngine(
        dynamics, "pseudorandom", requiredSamples=60_000, seed=1, timeSteps=50, controlVariate=True
    )
    return _npv(option, engine), option.errorEstimate()
