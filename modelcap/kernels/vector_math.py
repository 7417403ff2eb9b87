"""Elementary functions without branches or library calls, so that loops over them vectorise.

Each docstring states the error bound that the tests hold the function to.
"""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import erfcx, ndtr

from modelcap.arrays import Floats
from modelcap.kernels.compile import inline, reduction
from modelcap.kernels.intrinsics import bits_of, float_of, polynomial

_ROUNDER = 1.5 * 2.0**52  # adding it rounds to a whole number, left in the low bits
# Constants split in two, the first half short enough for its whole multiples to be exact.
_LN2_HIGH = math.floor(math.log(2) * 2**32) / 2**32
_LN2_LOW = 1.9082149292705877e-10
_PI_HIGH = math.floor(math.pi * 2**26) / 2**26
_PI_LOW = (math.pi - _PI_HIGH) + math.sin(math.pi)
_MANTISSA_BITS = np.uint64(52)
_SIGN_BIT = np.uint64(63)
_ONE = np.float64(1).view(np.uint64)
_ROOT_HALF = np.float64(math.sqrt(0.5)).view(np.uint64)
_TWO_TO_52 = np.float64(2.0**52).view(np.uint64)
_TINY = 1e-300

_exp_series = polynomial(1 / math.factorial(n) for n in range(13))
_sin_series = polynomial((-1) ** n / math.factorial(2 * n + 1) for n in range(10))
_cos_series = polynomial((-1) ** n / math.factorial(2 * n) for n in range(11))
_atanh_series = polynomial(1 / (2 * n + 1) for n in range(10))
_atan_series = polynomial((-1) ** n / (2 * n + 1) for n in range(19))

# The normal tail beyond x, over exp(-x^2 / 2), is smooth in y = (4 - x) / (4 + x).
_scaled_tail = polynomial(
    Chebyshev.interpolate(lambda y: 0.5 * erfcx(4 * (1 - y) / (1 + y) / math.sqrt(2)), 17)
    .convert(kind=Polynomial)
    .coef
)

# Within this many deviations, (normal CDF - 1/2) / x is a polynomial in x^2.
_QUICK_REACH = 5.8
_central = polynomial(
    Chebyshev.interpolate(lambda y: (ndtr(x := _QUICK_REACH * np.sqrt((y + 1) / 2)) - 0.5) / x, 17)
    .convert(kind=Polynomial)
    .coef
)
_log1p_series = polynomial((-1) ** n / (n + 1) for n in range(9))
_geometric_series = polynomial([1.0] * 9)


@inline
def log1p_small(x: float) -> float:
    """Relative error under 1e-10 for |x| up to 0.075."""
    return x * _log1p_series(x)


@inline
def over_one_less(x: float) -> float:
    """1 / (1 - x) without dividing. Relative error under 1e-10 for |x| up to 0.075."""
    return _geometric_series(x)


@inline
def quick_normal_cdf(x: float) -> float:
    """For hedge ratios, in a third of the time. Absolute error under 1e-8."""
    x = min(max(x, -_QUICK_REACH), _QUICK_REACH)
    return 0.5 + x * _central(x * x * (2 / _QUICK_REACH**2) - 1.0)


@inline
def exp(x: float) -> float:
    """Relative error under 1e-15. Arguments are clipped to [-700, 700]."""
    x = min(max(x, -700.0), 700.0)
    shifted = x * (1 / math.log(2)) + _ROUNDER
    power = shifted - _ROUNDER
    rest = (x - power * _LN2_HIGH) - power * _LN2_LOW
    return _exp_series(rest) * float_of((bits_of(shifted) << _MANTISSA_BITS) + _ONE)


@inline
def log(x: float) -> float:
    """Relative error under 1e-15, for positive normal numbers."""
    biased = (bits_of(x) + (_ONE - _ROOT_HALF)) >> _MANTISSA_BITS
    mantissa = float_of(bits_of(x) + _ONE - (biased << _MANTISSA_BITS))  # within sqrt 2 of 1
    power = float_of(biased | _TWO_TO_52) - (2.0**52 + 1023)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return power * math.log(2) + 2.0 * ratio * _atanh_series(ratio * ratio)


@inline
def half_turn(angle: float) -> tuple[float, float]:
    """Cosine and sine of an angle within pi / 2 of zero."""
    square = angle * angle
    return _cos_series(square), angle * _sin_series(square)


@inline
def flip_if_odd(x: float, bits: np.uint64) -> float:
    return float_of(bits_of(x) ^ (bits << _SIGN_BIT))


@inline
def cos_sin(x: float) -> tuple[float, float]:
    """Absolute error under 2e-15 for |x| up to 1e6."""
    shifted = x * (1 / math.pi) + _ROUNDER
    turns = shifted - _ROUNDER
    angle = (x - turns * _PI_HIGH) - turns * _PI_LOW
    cos, sin = half_turn(min(max(angle, -2.0), 2.0))  # stays bounded for any x
    return flip_if_odd(cos, bits_of(shifted)), flip_if_odd(sin, bits_of(shifted))


@inline
def atan2(y: float, x: float) -> float:
    """Absolute error under 1e-15."""
    small, large = min(abs(x), abs(y)), max(abs(x), abs(y), _TINY)
    turned = small > math.tan(math.pi / 8) * large
    ratio = (small - large if turned else small) / (small + large if turned else large)
    angle = ratio * _atan_series(ratio * ratio) + (math.pi / 4 if turned else 0.0)
    angle = math.pi / 2 - angle if abs(y) > abs(x) else angle
    return math.copysign(math.pi - angle if x < 0 else angle, y)


@inline
def normal_density(x: float) -> float:
    return exp(-0.5 * x * x) * (1 / math.sqrt(2 * math.pi))


@inline
def normal_cdf(x: float) -> float:
    """Absolute error under 1e-13."""
    tail = exp(-0.5 * x * x) * _scaled_tail(8.0 / (4.0 + abs(x)) - 1.0)
    return tail if x < 0 else 1.0 - tail


@inline
def complex_exp(z: complex) -> complex:
    size = exp(z.real) if z.real > -200.0 else 0.0  # zero, as products of tiny numbers are slow
    cos, sin = cos_sin(z.imag)
    return complex(size * cos, size * sin)


@inline
def complex_log(z: complex) -> complex:
    return complex(0.5 * log(z.real * z.real + z.imag * z.imag), atan2(z.imag, z.real))


@inline
def complex_sqrt(z: complex) -> complex:
    """The root with a real part of zero or more."""
    large = math.sqrt(0.5 * (math.sqrt(z.real * z.real + z.imag * z.imag) + abs(z.real)) + _TINY)
    small = 0.5 * abs(z.imag) / large
    real, imag = (large, small) if z.real >= 0 else (small, large)
    return complex(real, math.copysign(imag, z.imag))


@inline
def reciprocal(z: complex) -> complex:
    """1 / z, and zero for zero."""
    scale = 1.0 / (z.real * z.real + z.imag * z.imag + _TINY)
    return complex(z.real * scale, -z.imag * scale)


@reduction
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total
