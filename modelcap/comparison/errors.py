"""Summaries of out-of-sample pricing errors: the paper's Tables 3 to 6."""

import numpy as np
import polars as pl

from modelcap.specs.comparison import Coefficient, Regression, Statistics

_EDGES = {
    "moneyness": [-0.1, -0.08, -0.05, -0.02, 0.0, 0.02, 0.05, 0.08, 0.1],
    "maturity": [0.0, 0.1, 0.2, 0.4, 0.6, 0.8],
}


def statistics(errors: pl.Series) -> Statistics:
    return Statistics(median=errors.median(), mean=errors.mean(), std=errors.std() or 0.0)


def buckets(errors: pl.DataFrame) -> pl.DataFrame:
    """By family, moneyness and maturity. An open end is null."""
    keys = ["family"]
    columns: dict[str, np.ndarray] = {}
    for name, edges in _EDGES.items():
        bucket = np.searchsorted(edges, errors[name].to_numpy(), side="right")
        padded = np.array([np.nan, *edges, np.nan])
        columns |= {f"{name}_from": padded[bucket], f"{name}_to": padded[bucket + 1]}
        keys += [f"{name}_from", f"{name}_to"]
    figures = [
        getattr(error, figure)().alias(f"{name}_{figure}")
        for name, error in (("rpe", pl.col("rpe")), ("arpe", pl.col("rpe").abs()))
        for figure in ("median", "mean", "std")
    ]
    grouped = errors.with_columns(**columns).fill_nan(None).group_by(keys)
    return grouped.agg(pl.len().alias("quotes"), *figures).sort(keys)


def regression(errors: pl.DataFrame) -> Regression:
    """Ordinary least squares, with the classical t-statistics."""
    arpe, terms = errors["rpe"].abs().to_numpy(), {"intercept": np.ones(len(errors))}
    for name, column in (
        ("maturity", errors["maturity"]),
        ("moneyness", errors["moneyness"]),
        ("call", errors["right"] == "call"),
    ):
        wider = {**terms, name: column.cast(pl.Float64).to_numpy()}
        if np.linalg.matrix_rank(np.column_stack(list(wider.values()))) == len(wider):
            terms = wider
    design = np.column_stack(list(terms.values()))
    inverse = np.linalg.pinv(design)
    values = inverse @ arpe
    unexplained, total = np.sum((arpe - design @ values) ** 2), len(arpe) * arpe.var()
    noise = unexplained / (len(arpe) - len(terms)) if len(arpe) > len(terms) else 0.0
    std_errors = np.sqrt(noise * (inverse**2).sum(axis=1))
    found = {
        name: Coefficient(value=value, t_statistic=value / error if error > 0 else None)
        for name, value, error in zip(terms, values, std_errors, strict=True)
    }
    absent = dict.fromkeys(("maturity", "moneyness", "call"))
    return Regression(**absent | found, r_squared=1 - unexplained / total if total else 0.0)
