import numpy as np
import pytest
from scipy import stats

from modelcap.kernels.random import fill_normals, path_keys
from modelcap.models.paths import segment_steps
from tests import twins


def normals(seed, stream, paths, steps, factor=0):
    out, keys = np.empty((2, steps, paths)), path_keys(seed, stream, np.arange(paths))
    fill_normals(keys, 0, steps, segment_steps(steps), np.zeros((2, paths)), out)
    return out[factor]


def test_the_twin_is_splitmix64():
    # The first outputs of the reference generator from the state 1234567.
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert twins.splitmix(np.uint64(1234567), np.arange(3)).tolist() == published


def test_normals_match_the_twin():
    keys = twins.path_keys(7, 3, np.arange(1000))
    expected = [draws[0] for draws in twins.path_draws(keys, 21)]
    np.testing.assert_allclose(normals(7, 3, 1000, 21), expected, atol=1e-12)


def test_normals_are_normal_into_the_tails():
    z = normals(1, 0, 4000, 500).ravel()
    assert stats.kstest(z[:500_000], "norm").pvalue > 0.001
    edges = np.concatenate([[-np.inf], np.linspace(-4.2, 4.2, 43), [np.inf]])
    expected = np.diff(stats.norm.cdf(edges)) * len(z)
    assert stats.chisquare(np.histogram(z, edges)[0], expected).pvalue > 0.001


@pytest.mark.parametrize("neighbour", ["path", "step", "seed", "stream", "factor"])
def test_neighbours_are_independent(neighbour):
    z = normals(1, 0, 2001, 501)
    other = {
        "path": z[:-1, 1:],
        "step": z[1:, :-1],
        "seed": normals(2, 0, 2000, 500),
        "stream": normals(1, 1, 2000, 500),
        "factor": normals(1, 0, 2001, 501, factor=1)[:-1, :-1],
    }[neighbour]
    edges = stats.norm.ppf(np.linspace(0, 1, 17))
    cells = np.histogram2d(z[:-1, :-1].ravel(), other.ravel(), [edges, edges])[0]
    assert stats.chisquare(cells.ravel()).pvalue > 0.001
    # Sums over steps or paths show weak, wide dependence that pairs do not.
    for axis in (0, 1):
        sums = (z[:-1, :-1] + other).sum(axis) / np.sqrt(2 * other.shape[axis])
        if neighbour in ("seed", "stream", "factor"):
            assert stats.kstest(sums, "norm").pvalue > 0.001
