"""The paper's Tables 1 to 4."""

from typing import Literal, get_args

import numpy as np
import polars as pl

from modelcap.specs.entropy import Bucket, Choice, Lowest, Measure, Statistics, SummaryRow

_BUCKETS: dict[Bucket, tuple[float, float]] = {
    "all": (0.0, np.inf),
    "0-0.2": (0.0, 0.2),
    "0.2-0.7": (0.2, 0.7),
    "0.7+": (0.7, np.inf),
}


def summarise(days: pl.DataFrame, choices: list[Choice]) -> tuple[list[SummaryRow], list[Lowest]]:
    rows, lowest = [], []
    for bucket, (above, up_to) in _BUCKETS.items():
        inside = days.filter(pl.col("maturity").is_between(above, up_to, closed="right"))
        for choice in choices:
            own = inside.filter(**dict(choice))
            measures = {name: _statistics(own[name]) for name in get_args(Measure)}
            if measures["calibration"]:
                rows.append(
                    SummaryRow.model_validate({"bucket": bucket, **dict(choice), **measures})
                )
        best = _lowest(inside, choices, bucket, "aggregate")
        if best := best or _lowest(inside, choices, bucket, "calibration"):
            lowest.append(best)
    return rows, lowest


def _statistics(column: pl.Series) -> Statistics | None:
    values = column.drop_nulls().to_numpy()
    if not len(values):
        return None
    median, q75, q90, q95, q99 = np.quantile(values, [0.5, 0.75, 0.9, 0.95, 0.99])
    return Statistics(
        count=len(values), mean=values.mean(), median=median, q75=q75, q90=q90, q95=q95, q99=q99
    )


def _lowest(
    days: pl.DataFrame,
    choices: list[Choice],
    bucket: Bucket,
    measure: Literal["aggregate", "calibration"],
) -> Lowest | None:
    solved = days.drop_nulls(measure)
    rivals = solved.select("family", "recalibrate_every").n_unique()
    common = solved.filter(pl.len().over("date", "expiry", "am") == rivals)
    found = {
        choice: figures
        for choice in choices
        if (figures := _statistics(common.filter(**dict(choice))[measure]))
    }
    if not found:
        return None
    mean = min(found, key=lambda choice: found[choice].mean)
    q99 = min(found, key=lambda choice: found[choice].q99)
    return Lowest(bucket=bucket, measure=measure, mean=mean, q99=q99)
