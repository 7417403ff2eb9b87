"""The tables of the model set and of the loss distribution."""

from collections.abc import Sequence

import numpy as np
import polars as pl

from modelcap.arrays import Floats
from modelcap.calibration.model_set import Misfit
from modelcap.measures.strata import Strata
from modelcap.measures.tail import value_at_risk
from modelcap.studies.capital_charge.assessment import Assessment
from modelcap.studies.capital_charge.valuations import Valuations
from modelcap.studies.study import estimate_columns

_BINS = 100


def models_table(
    valuations: Valuations, losses: Floats, strata: Strata, confidence: float
) -> pl.DataFrame:
    models = valuations.models
    parts = (strata.part(np.array([row]), np.ones(1)) for row in range(len(models.models)))
    risks = [own.risk(losses[paths], confidence) for own, paths in parts]
    misfits: Sequence[Misfit | None] = models.misfits or [None] * len(risks)
    parameters = pl.from_dicts([m.named_values for m in models.models], infer_schema_length=None)
    return pl.DataFrame(
        {
            "type": [model.family() for model in models.models],
            "parameters": parameters.to_struct(),
            "rmse": pl.Series([misfit and misfit.rmse for misfit in misfits], dtype=pl.Float64),
            "aic": pl.Series([m and m.criterion() for m in misfits], dtype=pl.Float64),
            "weight": models.weights,
            "premium": pl.Series(valuations.totals, nan_to_null=True),
            "premium_std_error": pl.Series(valuations.std_errors, nan_to_null=True),
            "paths": strata.counts,
            **estimate_columns("mean", [risk.mean for risk in risks]),
            **estimate_columns("var", [risk.var for risk in risks]),
            **estimate_columns("es", [risk.es for risk in risks]),
        }
    )


def loss_distribution_table(assessment: Assessment, confidence: float) -> pl.DataFrame:
    """Histograms on common bins. The few losses beyond the ends are left out."""
    strata = assessment.strata
    samples = {"as_hedged": assessment.as_hedged, "optimal": assessment.optimally_hedged}
    far = 1 - 0.1 * (1 - confidence)
    low = -max(value_at_risk(-losses, strata.weights, 0.997) for losses in samples.values())
    high = max(value_at_risk(losses, strata.weights, far) for losses in samples.values())
    if high - low <= 1e-9 * abs(high):  # one sure loss, give or take rounding
        low, high = low - 0.5 * (abs(low) or 1.0), high + 0.5 * (abs(high) or 1.0)
    edges = np.linspace(low, high, _BINS + 1)
    columns = {"loss_from": edges[:-1], "loss_to": edges[1:]}
    stratum = np.repeat(np.arange(len(strata.counts)), strata.counts)
    size = (_BINS + 2) * len(strata.counts)
    for name, losses in samples.items():
        cells = np.digitize(losses, edges) * len(strata.counts) + stratum
        shares, squares = (
            np.bincount(cells, w, size).astype(np.float64).reshape(_BINS + 2, -1)[1:-1]
            for w in (strata.within, strata.within**2)
        )
        columns[name] = shares @ strata.probabilities
        columns[f"{name}_std_error"] = strata.std_error(shares, squares, squares)
    return pl.DataFrame(columns)
