"""Counter-based random numbers: each is a pure function of (seed, stream, path, draw).

A path's key seeds a SplitMix64 sequence (Steele, Lea and Flood 2014), any element of which can be
computed directly. So paths may be split over workers in any way, and replayed one by one.
"""

import math

import numpy as np

from modelcap.arrays import Floats, Ints, Keys
from modelcap.kernels.compile import inline, kernel
from modelcap.kernels.intrinsics import float_of, use_widest_vectors
from modelcap.kernels.vector_math import flip_if_odd, half_turn, log

DRAWS_PER_STEP = 8
# Within a step, draws 0 and 1 are its normals, 2 is Heston's, 3 and 4 are its extremes, and then:
SEGMENT_DRAW = 5
FIRST_JUMP_DRAW = 2**48  # beyond the draws of any step
ACCEPTANCE_DRAW, _NEXT_KEY_DRAW = 2**47, 2**47 + 1

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.float64(1).view(np.uint64)


@inline
def _bits(key: np.uint64, draw: int) -> np.uint64:
    z = key + _GOLDEN * np.uint64(draw + 1)
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@inline
def _fraction(bits: np.uint64) -> float:
    """The top 52 bits as a number strictly between 0 and 1."""
    return float_of((bits >> np.uint64(12)) | _ONE) - (1.0 - 2.0**-53)


@inline
def uniform(key: np.uint64, draw: int) -> float:
    return _fraction(_bits(key, draw))


@inline
def normal_pair(key: np.uint64, draw: int) -> tuple[float, float]:
    """Two independent standard normals by Box-Muller, from this draw and the next."""
    radius = math.sqrt(-2.0 * log(uniform(key, draw)))
    bits = _bits(key, draw + 1)
    cos, sin = half_turn(math.pi * (_fraction(bits) - 0.5))
    return radius * sin, radius * flip_if_odd(cos, bits)  # the spare low bit picks the half circle


@inline
def next_key(key: np.uint64) -> np.uint64:
    """The key of an independent path, to try in place of this one."""
    return _bits(key, _NEXT_KEY_DRAW)


@kernel
def fill_normals(
    keys: Keys, first_step: int, steps: int, segment: int, rest: Floats, normals: Floats
) -> None:
    """Independent standard normals [2, step, path], for some of a path's `steps`.

    Each `segment` of steps draws its total first and then shares it out, as a Brownian bridge
    does. `rest` [2, path] carries what is not yet shared out from one call to the next.
    """
    use_widest_vectors()
    rest_one, rest_two = rest[0].copy(), rest[1].copy()
    for row in range(min(normals.shape[1], steps - first_step)):
        step, one, two = first_step + row, normals[0, row], normals[1, row]
        left, draw = min(segment - step % segment, steps - step), step * DRAWS_PER_STEP
        if step % segment == 0:
            for path in range(len(keys)):
                first, second = normal_pair(keys[path], draw + SEGMENT_DRAW)
                rest_one[path], rest_two[path] = math.sqrt(left) * first, math.sqrt(left) * second
        share, noise = 1.0 / left, math.sqrt(1.0 - 1.0 / left)
        for path in range(len(keys)):
            first, second = normal_pair(keys[path], draw)
            first = share * rest_one[path] + noise * first
            second = share * rest_two[path] + noise * second
            one[path], two[path] = first, second
            rest_one[path] -= first
            rest_two[path] -= second
    for path in range(len(keys)):
        rest[0, path], rest[1, path] = rest_one[path], rest_two[path]


@kernel
def path_keys(seed: int, stream: int, paths: Ints) -> Keys:
    stream_key = _bits(_bits(np.uint64(seed), 0), stream)
    keys = np.empty(len(paths), np.uint64)
    for i in range(len(paths)):
        keys[i] = _bits(stream_key, paths[i])
    return keys
