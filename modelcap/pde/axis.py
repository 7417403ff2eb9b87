"""An axis whose nodes crowd around one point."""

from collections.abc import Callable, Iterable

import numpy as np

from modelcap.arrays import Floats

_SAMPLES = (np.arange(512) + 0.5) / 512


class Axis:
    """Nodes at centre + width * sinh(u), for evenly spaced u: about even within `width`."""

    def __init__(self, low: float, high: float, centre: float, width: float, cells: int) -> None:
        start, end = np.arcsinh((low - centre) / width), np.arcsinh((high - centre) / width)
        self.nodes: Floats = centre + width * np.sinh(np.linspace(start, end, cells + 1))
        self.mapping = np.array([centre, 1 / width, start, cells / (end - start)])
        middles = 0.5 * (self.nodes[1:] + self.nodes[:-1])
        self._edges = np.concatenate([self.nodes[:1], middles, self.nodes[-1:]])

    def __len__(self) -> int:
        return len(self.nodes)

    def sample(self, function: Callable[[Floats], Floats], breaks: Iterable[float]) -> Floats:
        """A function on the nodes, averaged over any cell in which it breaks.

        Without that, the error would swing with where a strike falls between two nodes.
        """
        values = np.array(function(self.nodes), dtype=np.float64)
        for cell in np.searchsorted(self._edges, list(breaks)) - 1:
            if 0 <= cell < len(self):
                low, high = self._edges[cell : cell + 2]
                values[cell] = np.mean(function(low + (high - low) * _SAMPLES))
        return values

    def share_above(self, point: float) -> Floats:
        """How much of each node's cell lies above the point."""
        return np.clip((self._edges[1:] - point) / np.diff(self._edges), 0.0, 1.0)

    def interpolate(self, values: Floats, points: Floats) -> Floats:
        """Cubic through the four nearest nodes, along the first axis; flat beyond the ends."""
        nodes, weights = self.cubic_weights(points)
        return np.einsum("pk,pk...->p...", weights, values[nodes])

    def cubic_weights(self, points: Floats) -> tuple[np.ndarray, Floats]:
        points = np.clip(points, self.nodes[0], self.nodes[-1])
        first = np.clip(np.searchsorted(self.nodes, points) - 2, 0, len(self) - 4)
        nodes = first[:, None] + np.arange(4)
        at, weights = self.nodes[nodes], np.ones(nodes.shape)
        for turn in (1, 2, 3):
            other = at[:, (np.arange(4) + turn) % 4]
            weights *= (points[:, None] - other) / (at - other)
        return nodes, weights


def variance_axis(highest: float, typical: float, cells: int) -> Axis:
    """Crowded near zero, where a variance that breaks Feller's condition spends much time."""
    return Axis(0.0, highest, 0.0, 0.12 * typical, cells)
