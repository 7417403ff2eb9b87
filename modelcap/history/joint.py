"""Market risk at the mean of the estimates, and joint risk at their unfavourable end."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from modelcap.arrays import Floats
from modelcap.history.risk import ES, VAR, Risk


@dataclass(frozen=True)
class JointRisk:
    """Figures by horizon, confidence, measure, and value or standard error."""

    market: Floats
    joint: Floats
    """Never below `market`."""
    gaps: dict[tuple[int, int], tuple[Floats, Floats]]
    """By horizon and confidence, where the joint VaR is the higher: the scenarios whose VaRs make
    up the difference, and their weights."""


def joint_risk(risk: Risk, scenarios: Floats, per_parameter: bool) -> JointRisk:
    centre = scenarios.mean(axis=1, keepdims=True)
    others = _adverse_percentiles(risk, scenarios, centre) if per_parameter else scenarios
    figures = risk.figures(np.hstack([centre, others]))
    market, figures = figures[..., 0], figures[..., 1:]
    joint, gaps = market.copy(), {}
    for index, place in enumerate(np.ndindex(market.shape[:3])):
        if per_parameter:
            chosen, weights = [index], np.ones(1)
        else:
            chosen, weights = _quantile(figures[place][0], risk.confidence[place[1]])
        figure = figures[place][:, chosen] @ weights
        if figure[0] > market[place][0]:
            joint[place] = figure
            if place[2] == VAR:
                both = np.hstack([centre, others[:, chosen]])
                gaps[place[0], place[1]] = both, np.append(-1.0, weights)
    return JointRisk(market, joint, gaps)


def _quantile(values: Floats, probability: float) -> tuple[list[int], Floats]:
    """The two values that a linearly interpolated quantile lies between, and their weights."""
    position, order = probability * (len(values) - 1), np.argsort(values, kind="stable")
    share = position % 1
    return [order[math.floor(position)], order[math.ceil(position)]], np.array([1 - share, share])


def _adverse_percentiles(risk: Risk, scenarios: Floats, centre: Floats) -> Floats:
    """The paper's way: each parameter at a percentile of its own. One scenario for each figure.

    Which end is adverse turns on the position, the horizon and the level, so both are tried with
    the other parameters at their means. One that makes no difference stays at its mean.
    """
    varying = np.flatnonzero(np.ptp(scenarios, axis=1))
    levels = np.array(risk.confidence)
    ends = np.quantile(scenarios[varying], [1 - levels, levels], axis=1)  # by end, level, parameter
    trials = np.repeat(centre, ends.size + 1, axis=1)  # the spare one in case nothing varies
    trials[np.tile(varying, 2 * len(levels)), np.arange(ends.size)] = ends.ravel()
    tried = risk.figures(trials)[..., 0, :-1]
    chosen = []
    for horizon, level, measure in itertools.product(
        range(len(risk.horizons)), range(len(levels)), (VAR, ES)
    ):
        low, high = tried[horizon, level, measure].reshape(ends.shape)[:, level]
        scenario = centre[:, 0].copy()
        scenario[varying] = np.select([low > high, high > low], ends[:, level], scenario[varying])
        chosen.append(scenario)
    return np.column_stack(chosen)
