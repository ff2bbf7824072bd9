"""The particles' stays in an open channel. kernels/measure/stays.h keeps the sums.

The means follow from Little's law, which needs no stay to be seen whole. Where a stay must be,
it is weighted for the part of the run in which it could have ended.
"""

import numpy as np

from ..plan.run import Run
from .jackknife import Ensemble, Formula, Sums
from .observable import Observable, by_species, over

_NUMBER, _SPEED, _FROM_START = range(3)
# By diffusion's slowest mode: the share of the crossings that take longer than some time, over the
# share of the channel's particles that stay so much longer. It is 2 over 8/π², rounded up.
_CROSSINGS_PER_LINGERER = 3


def as_tallies(run: Run, samples: np.ndarray) -> dict[str, np.ndarray]:
    """The replicas that have begun to measure. In an unfinished run, not all have."""
    counts = 1 if run.group_counts is None else run.group_counts
    return {"measuring": 1.0 * counts * (samples > 0)} if run.tracing.follows_stays else {}


def _measured_time(sums: Sums, run: Run) -> np.ndarray:
    return sums("samples") * run.step / sums("measuring")


def _weighted(counts: np.ndarray, excess: np.ndarray, time: np.ndarray) -> np.ndarray:
    """A stay that exceeds the warm-up by e is seen only if it ends in the last T − e of the run."""
    return np.where(counts > 0, counts / (1 - over(excess / counts, time)), 0)


def residence_counts(sums: Sums, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """By species: the histogram of the stays of all that have entered, and their number.

    A bin that reaches beyond the whole run is NaN. Then so is the rest, which is above the range.
    """
    binning, time = run.histograms["residence_time"], _measured_time(sums, run)
    counts = _weighted(sums("residence_time"), sums("residence_excess"), time)
    tops = np.arange(binning.bins + 2) * binning.width - (run.config.run.warmup or 0)
    counts = np.where(tops > time[..., np.newaxis, np.newaxis] * (1 + 1e-9), np.nan, counts)
    entered = sums("entries").sum(axis=-1)
    counts[..., -1] = entered - counts[..., :-1].sum(axis=-1)
    return counts, entered


@np.errstate(all="ignore")
def range_beyond_the_run(run: Run, ensemble: Ensemble) -> str | None:
    if "residence_time" not in run.histograms or not ensemble.tallies["samples"].any():
        return None
    if np.isfinite(ensemble.value(lambda sums: residence_counts(sums, run)[0])).all():
        return None
    reach = (run.config.run.warmup or 0) + ensemble.value(lambda sums: _measured_time(sums, run))
    return (
        f"No stay can be seen to outlast the run, so residence_time_distribution is NaN beyond "
        f"{reach:g}, and so is the share above its range. Raise run.time, or lower "
        "measure.max_residence_time."
    )


def _contents(sums: Sums, run: Run) -> np.ndarray:
    """By species, then by the time spent, the path flown and the entries: one sum each."""
    spent = run.step * sums("visitors")[..., [_NUMBER, _SPEED]]
    entries = sums("entries").sum(axis=-1, keepdims=True)
    return np.concatenate([spent, entries], axis=-1)[..., np.newaxis, :]


def _passages(sums: Sums, run: Run) -> np.ndarray:
    """By species and side: those that enter there and cross, and all that enter there."""
    crossings = sums("crossings")
    crossed = _weighted(crossings[..., 0], crossings[..., 1], _measured_time(sums, run))
    return np.stack([crossed.sum(axis=-1), sums("entries")], axis=-1)


def mean_residence_time(contents: np.ndarray) -> np.ndarray:
    return contents[..., 0, 0] / contents[..., 0, -1]


def mean_path(contents: np.ndarray) -> np.ndarray:
    return contents[..., 0, 1] / contents[..., 0, -1]


def transmission(passages: np.ndarray) -> np.ndarray:
    return passages[..., 0] / passages[..., 1]


def observables(run: Run) -> list[Observable]:
    """None unless the run has reservoirs and `measure.tracers`."""
    if not (run.tracing.follows_stays and run.config.measure.tracers):
        return []
    crossing = "share of those entering at this side that leave at the other"
    return [
        *by_species(
            run, _contents, mean_residence_time, (), "mean time from entry to exit", "time"
        ),
        *by_species(run, _contents, mean_path, (), "mean path from entry to exit", "length"),
        *by_species(run, _passages, transmission, ("side",), crossing, "1"),
    ]


def _relative_error(ensemble: Ensemble, formula: Formula) -> float:
    value, sem = ensemble.estimate(formula)
    return np.min(sem / value, where=(value > 0) & (sem > 0), initial=np.inf)


@np.errstate(all="ignore")
def unseen_stays(run: Run, ensemble: Ensemble) -> str | None:
    """Those of the start's particles that are still there tell of stays longer than the run."""
    if not (run.tracing.follows_stays and run.config.measure.tracers):
        return None
    if not ensemble.tallies["entries"].any():
        return "No particle has entered the channel, so the tracers' estimates are not finite."
    visitors = ensemble.value(lambda sums: sums("visitors"))
    samples = ensemble.value(lambda sums: sums("samples") / sums("measuring"))
    share = np.nanmax(visitors[:, _FROM_START] * samples / visitors[:, _NUMBER], initial=0)
    biases = []
    error = _relative_error(ensemble, lambda sums: transmission(_passages(sums, run)))
    is_blind = len(run.config.reservoirs) == 2 and error == np.inf
    if share and ((low := min(_CROSSINGS_PER_LINGERER * share, 1)) > error or is_blind):
        biases.append(
            f"If they are on their way out, transmission misses longer stays, and can be {low:.2%} "
            "too low: raise run.warmup or run.time."
        )
    error = _relative_error(ensemble, lambda sums: mean_residence_time(_contents(sums, run)))
    if run.variant.flight == "curved" and share > error:
        biases.append(
            "If a longer run leaves as many, the field holds them for good, and "
            "mean_residence_time and mean_path are too high by about that share: start empty, "
            "with gas.particles = 0."
        )
    found = f"{share:.2%} of the particles in the channel have been there since the start."
    return " ".join([found, *biases]) if biases else None
