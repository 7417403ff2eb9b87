"""Quadrature over the log of the spot at expiry over its forward."""

from dataclasses import dataclass

import numpy as np

from modelcap.arrays import Floats, Ints

_LEFT_END, _RIGHT_END = 150.0, 50.0  # beyond the strikes; a right tail is never the heavier
_GROWTH = 1.4  # of a tail's panels
_WIDEST = 0.3  # of a panel between strikes, in standard deviations
_INNER_RULE = np.polynomial.legendre.leggauss(4)
_TAIL_RULE = np.polynomial.legendre.leggauss(6)


@dataclass(frozen=True)
class Grid:
    x: Floats
    log_weights: Floats


def make_grid(kinks: Floats, stdev: float, level: int) -> Grid:
    """Gauss-Legendre panels that end at every kink. Each level halves them all."""
    # However few the strikes, the body of the distribution gets narrow panels.
    low, high = min(kinks.min(), -1.5 * stdev), max(kinks.max(), 1.5 * stdev)
    inner = np.union1d(kinks, [low, high])
    pieces = np.minimum(np.ceil(np.diff(inner) / (_WIDEST * stdev)), 50).astype(np.int64)
    first = 0.2 * stdev
    count = int(np.log(_LEFT_END / first) / np.log(_GROWTH))
    tail = first * (_GROWTH ** np.arange(count) - 1) / (_GROWTH - 1)
    left, right = low - tail[::-1], high + tail[tail < _RIGHT_END]
    parts = (
        _panels(_cut(left, 2**level, kinks, level), _TAIL_RULE),
        _panels(_cut(inner, pieces * 2**level, kinks, level), _INNER_RULE),
        _panels(_cut(right, 2**level, kinks, level), _TAIL_RULE),
    )
    x, weights = np.concatenate(parts, axis=1)
    return Grid(x, np.log(weights))


def _cut(edges: Floats, pieces: Ints | int, kinks: Floats, level: int) -> Floats:
    """The edges, with each gap cut into its number of pieces."""
    places = np.append(0, np.cumsum(np.broadcast_to(pieces, len(edges) - 1)))
    cuts = np.arange(places[-1] + 1.0)
    if level >= 2:
        # Quotes close to arbitrage make the density fall off a cliff at a strike.
        closing_in = np.outer([-1, 1], 0.4 ** np.arange(1, level + 1)).ravel()
        near = places[np.isin(edges, kinks), None] + closing_in
        cuts = np.union1d(cuts, near.clip(0, places[-1]))
    return np.interp(cuts, places, edges)


def _panels(edges: Floats, rule: tuple[Floats, Floats]) -> Floats:
    """Nodes in row 0 and weights in row 1."""
    halves = np.diff(edges)[:, None] / 2
    return np.array([edges[:-1, None] + halves * (rule[0] + 1), halves * rule[1]]).reshape(2, -1)
