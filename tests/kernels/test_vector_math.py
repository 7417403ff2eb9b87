"""The error bounds that the docstrings state, against NumPy and SciPy."""

import numba
import numpy as np
from scipy.special import ndtr

from modelcap.kernels import vector_math

RANDOM = np.random.default_rng(0)


def over(function, *arrays):
    return numba.vectorize(lambda x: function(x))(*arrays)


def test_exp():
    x = np.concatenate([RANDOM.uniform(-700, 700, 50_000), RANDOM.normal(0, 1, 50_000), [0.0]])
    assert np.abs(over(vector_math.exp, x) / np.exp(x) - 1).max() < 1e-15
    assert np.isfinite(over(vector_math.exp, np.array([1e300, -np.inf]))).all()


def test_log():
    x = np.exp(np.concatenate([RANDOM.uniform(-700, 700, 50_000), RANDOM.normal(0, 0.3, 50_000)]))
    assert np.abs(over(vector_math.log, x) / np.log(x) - 1).max() < 1e-15
    assert vector_math.log(1.0) == 0


def test_normal_cdf():
    x = np.concatenate([np.linspace(-40, 40, 200_001), [-1e100, 1e100]])
    assert np.abs(over(vector_math.normal_cdf, x) - ndtr(x)).max() < 1e-13


def test_the_quick_normal_cdf():
    x = np.concatenate([np.linspace(-8, 8, 200_001), [-1e100, 1e100]])
    assert np.abs(over(vector_math.quick_normal_cdf, x) - ndtr(x)).max() < 1e-8


def test_the_series_for_small_arguments():
    x = np.linspace(-0.075, 0.075, 1000)
    assert np.abs(over(vector_math.log1p_small, x) / np.log1p(x) - 1).max() < 1e-10
    assert np.abs(over(vector_math.over_one_less, x) * (1 - x) - 1).max() < 1e-10


def test_cos_and_sin():
    x = np.concatenate([RANDOM.uniform(-1e6, 1e6, 50_000), RANDOM.uniform(-7, 7, 50_000)])
    assert np.abs(over(vector_math.complex_exp, 1j * x) - np.exp(1j * x)).max() < 2e-15


def test_complex_log_and_root_in_every_quadrant():
    z = RANDOM.normal(size=50_000) + 1j * RANDOM.normal(size=50_000) * RANDOM.random(50_000) ** 4
    assert np.abs(over(vector_math.complex_log, z).imag - np.angle(z)).max() < 1e-15
    assert np.abs(over(vector_math.complex_sqrt, z) / np.sqrt(z) - 1).max() < 1e-15
