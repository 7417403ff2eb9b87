"""What refitting the yield curve costs a hedger."""

from app.reports.description import Chart, Findings, KeyFigure, Picture, Tables, Trace
from modelcap.specs.curve_study import CurveStudyRequest
from modelcap.specs.curve_study_result import CurveStudyResult, OptionErrors

_ERRORS = {
    "discretisation_error": "Discretisation",
    "specification_error": "Specification",
    "recalibrated_error": "Recalibrated",
}
_METHOD = (
    "The method is that of Buraschi and Corielli (2005). Options on a zero-coupon bond are sold "
    "and hedged in several ways on the same paths. An error is the payoff less a self-financing "
    "portfolio started from the premium, discounted to today. The discretisation error is that of "
    "a hedger who knows the economy, the specification error that of one who keeps a wrong model, "
    "and the recalibrated error that of one who refits it."
)
_HISTORY = (
    "A history has no true model, so only the comparison of the two hedgers is clean. Its sales "
    "overlap, so standard errors come from a block bootstrap."
)


def describe(request: CurveStudyRequest, result: CurveStudyResult, tables: Tables) -> Findings:
    options = sorted(result.options, key=lambda option: option.moneyness)
    nearest = min(options, key=lambda option: abs(option.moneyness - 1))
    kept, refitted = nearest.hedgers[-2:]
    figures = [
        KeyFigure.of(name, estimate, note, percent=True)
        for name, estimate, note in (
            ("Error without refitting", kept.rms, "root mean square, of the premium"),
            ("Error with refitting", refitted.rms, "root mean square, of the premium"),
            ("Cost of refitting", nearest.refitting_cost, "negative where refitting helps"),
        )
        if estimate
    ]
    at = f"at {nearest.moneyness * 100:.4g}% moneyness"
    figures.append(KeyFigure("Premium", nearest.value, at, nearest.value_std_error))
    note = "Root mean square errors as a share of the premium, with one standard error."
    if result.net_of_discretisation:
        note += " The last two are net of discretisation."
    charts = [
        _by_moneyness("Hedging errors", options, _ERRORS),
        _by_moneyness("Cost of refitting", options, {"refitting_cost": "Cost of refitting"}),
    ]
    drawn = [chart for chart in charts if chart.traces]
    pictures = [Picture("Errors by moneyness", note, drawn)] if drawn else []
    return Findings(figures, pictures, [_METHOD, _HISTORY] if result.replay else [_METHOD])


def _by_moneyness(title: str, options: list[OptionErrors], names: dict[str, str]) -> Chart:
    traces = []
    for field, name in names.items():
        if found := {100 * o.moneyness: e for o in options if (e := getattr(o, field))}:
            values, errors = zip(*((e.value, e.std_error) for e in found.values()), strict=True)
            traces.append(Trace(name, list(found), values, "joined_points", error=errors))
    return Chart(title, "Forward over strike, %", "Share of the premium", traces, percent=True)
