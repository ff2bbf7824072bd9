"""Whether a difference is more than chance, allowing for all the checks of a job."""

from statistics import NormalDist

import numpy as np

from .estimate import Estimate

# The chance that a check raises a false alarm anywhere in a job.
FALSE_ALARMS = 1e-3
FEWEST_REPLICAS = 8


def significance(difference: Estimate, scale: np.ndarray, replicas: int, runs: int) -> np.ndarray:
    """The size of each difference in standard errors, or 0 if chance or rounding can explain it.

    Rounding is judged against `scale`. The threshold allows for all entries in all `runs` of a job.
    """
    with np.errstate(all="ignore"):
        scores = np.abs(difference.value) / difference.sem
    is_real = np.isfinite(scores) & (np.abs(difference.value) > 1e-9 * scale)
    scores = np.where(is_real & (replicas >= FEWEST_REPLICAS), scores, 0)
    tail = FALSE_ALARMS / (2 * scores.size * runs)
    if scores.max() < -NormalDist().inv_cdf(tail):
        return np.zeros_like(scores)
    from scipy.special import stdtrit  # slow to import, so the lower, normal bound is tried first

    return np.where(scores > -stdtrit(replicas - 1, tail), scores, 0)
