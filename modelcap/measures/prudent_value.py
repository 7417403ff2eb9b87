"""The model risk AVA of Delegated Regulation (EU) 2016/101, Article 11, and its Annex."""

from modelcap.arrays import Floats
from modelcap.measures.tail import value_at_risk
from modelcap.specs.prudent_valuation import Adjustment, PrudentSettings


def adjustment(
    fair_value: float, plausible_values: Floats, weights: Floats, settings: PrudentSettings
) -> Adjustment:
    """Values are those of an asset: negative for what was sold."""
    prudent = -value_at_risk(-plausible_values, weights, settings.confidence)
    expected = float(weights @ plausible_values)
    ava, factor = max(0.0, fair_value - prudent), settings.aggregation_factor
    return Adjustment(
        fair_value=fair_value,
        prudent_value=prudent,
        expected_value=expected,
        ava=ava,
        method_1=(1 - factor) * ava,
        method_2=max(0.0, fair_value - prudent - factor * max(expected - prudent, 0.0)),
    )
