"""The part of a covariance that lasts: the spread between channels whose discs differ.

The spread between the replicas' own means also holds their noise. So each replica's deviation in
one part of the run is multiplied by that in a distant part, with which it shares no noise.
"""

from collections.abc import Callable

import numpy as np

from ..model import scales
from ..model.setup import Setup
from . import series
from .evidence import Evidence

PARTS = 4
FEWEST_FRAMES = 3
# Parts that are so many relaxation times apart share under 1% of the slowest mode's variance.
_RELAXATIONS_APART = 3


@np.errstate(all="ignore")
def lasting_products(
    evidence: Evidence,
    sums_of: Callable[[dict[str, np.ndarray]], np.ndarray],
    product: Callable[[np.ndarray, np.ndarray], np.ndarray],
) -> np.ndarray:
    """A sum by row which, over the samples, gives the covariance between the channels' means.

    `sums_of` picks the quantities from a frame's sums. It is NaN until three frames have begun.
    """
    tallies = evidence.tallies
    frames = series.frames_of(evidence.run, tallies, evidence.rows)
    begun = int(tallies.in_frames(frames, "samples").any(axis=0).sum()) or 1
    pieces = np.array_split(frames[:, :begun], min(PARTS, begun), axis=1)
    parts = [tallies.split_frames(piece.sum(axis=1)) for piece in pieces]
    samples, values = [part["samples"] for part in parts], [sums_of(part) for part in parts]
    mean = np.sum(values, axis=(0, 1)) / np.sum(samples)
    off = [own - np.multiply.outer(count, mean) for own, count in zip(values, samples, strict=True)]
    total, weight = 0 * product(off[0], off[0]), np.float64(0)
    for early in range(len(parts)):
        for late in range(early + 2, len(parts)):
            total += product(off[early], off[late]) + product(off[late], off[early])
            weight += 2 * samples[early] @ samples[late]
    return total * (np.sum(samples) / weight)


def too_close(run: Setup, what: str) -> str | None:
    """Warns if the parts of the run are not distant enough to be independent."""
    if run.frames_used < FEWEST_FRAMES:
        return (
            f"The {what} are NaN: to leave out the spread between channels, they need at least "
            f"{FEWEST_FRAMES} steps and {FEWEST_FRAMES} frames (run.time, measure.frames)."
        )
    needed = PARTS * _RELAXATIONS_APART * scales.relaxation_time(run.config, scales.NO_CAPS)
    if run.config.run.time >= needed:
        return None
    return (
        f"The run is too short to tell slow fluctuations from the spread between channels, so the "
        f"{what} can come out too low. Raise run.time to {needed:.2g}."
    )
