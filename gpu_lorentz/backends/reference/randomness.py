"""Philox4x32-10, and the draws that are made from it."""

import cmath
import math
from typing import Any

import numpy as np
from numba import njit

_WORD = 2**32


@njit
def _halves_of_product(a: int, b: int) -> tuple[int, int]:
    product = np.uint64(a) * np.uint64(b)
    return int(np.int64(product >> np.uint64(32))), int(np.int64(product & np.uint64(_WORD - 1)))


@njit
def philox(a: int, b: int, c: int, d: int, key_a: int, key_b: int) -> tuple[int, int, int, int]:
    for _ in range(10):
        high_a, low_a = _halves_of_product(a, 0xD2511F53)
        high_c, low_c = _halves_of_product(c, 0xCD9E8D57)
        a, b, c, d = high_c ^ b ^ key_a, low_c, high_a ^ d ^ key_b, low_a
        key_a, key_b = (key_a + 0x9E3779B9) % _WORD, (key_b + 0xBB67AE85) % _WORD
    return a, b, c, d


@njit
def uniforms(point: Any, replica: Any, purpose: int, index: int) -> tuple[float, ...]:
    """Four numbers in (0, 1): the index-th draw of this replica for this purpose."""
    counter = index % _WORD, index // _WORD + purpose * 2**28, replica["index"], point.stream
    a, b, c, d = philox(*counter, point.seed % _WORD, point.seed // _WORD)
    return (a + 0.5) / _WORD, (b + 0.5) / _WORD, (c + 0.5) / _WORD, (d + 0.5) / _WORD


@njit
def normal_pair(first: float, second: float) -> complex:
    return cmath.rect(math.sqrt(-2 * math.log(first)), 2 * math.pi * second)
