"""Functions whose results are the same to the last bit on every machine, unlike `math`'s."""

import math
from decimal import Context, Decimal
from functools import lru_cache

_CONTEXT = Context(prec=30)


@lru_cache(maxsize=256)
def exp(x: float) -> float:
    return float(_CONTEXT.exp(Decimal(x)))


@lru_cache(maxsize=256)
def log(x: float) -> float:
    return float(_CONTEXT.ln(Decimal(x))) if x > 0 else -math.inf


def rounded(x: float, digits: int = 2) -> float:
    return float(f"{x:.{digits}g}")
