"""The particles' stays in an open channel, from entry to exit.

kernels/measure/stays.h keeps the sums. The means follow from Little's law, mean stay = mean number
inside / rate of entry, which needs no stay to be seen whole. Where an estimate does need whole
stays, each is weighted for the part of the run in which it could have ended.
"""

import numpy as np

from ..plan.run import Run
from .jackknife import Ensemble, Formula, Sums
from .observable import Observable, by_species, over

_NUMBER, _SPEED, _FROM_START = range(3)
# For diffusion's slowest mode, this is the share of the crossings that take longer than a time t,
# over the share of the channel's particles that stay for another t. It is 2 over 8/π², rounded up.
_CROSSINGS_PER_LINGERER = 3


def as_tallies(run: Run, samples: np.ndarray) -> dict[str, np.ndarray]:
    """A tally of the replicas in each row that have begun to measure; all, in a finished run."""
    counts = 1 if run.group_counts is None else run.group_counts
    return {"measuring": 1.0 * counts * (samples > 0)} if run.tracing.follows_stays else {}


def _measured_time(sums: Sums, run: Run) -> np.ndarray:
    return sums("samples") * run.step / sums("measuring")


def _weighted(counts: np.ndarray, excess: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The counts of stays, corrected for those that the run was too short to see.

    A stay that exceeds the warm-up by e is seen only if it ends in the last T − e of the measured
    time T. So a bin's count is divided by 1 − e/T, with its mean e.
    """
    return np.where(counts > 0, counts / (1 - over(excess / counts, time)), 0)


def residence_counts(sums: Sums, run: Run) -> tuple[np.ndarray, np.ndarray]:
    """The histogram of residence times and the number of particles that entered, by species.

    A bin that reaches beyond the whole run is NaN. So then is the count above the range, which is
    the number that entered less all other bins.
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
    """The total time spent inside, path flown and number of entries, by species."""
    spent = run.step * sums("visitors")[..., [_NUMBER, _SPEED]]
    entries = sums("entries").sum(axis=-1, keepdims=True)
    return np.concatenate([spent, entries], axis=-1)[..., np.newaxis, :]


def _passages(sums: Sums, run: Run) -> np.ndarray:
    """By species and side: how many particles enter there and cross, and how many enter there."""
    crossings = sums("crossings")
    crossed = _weighted(crossings[..., 0], crossings[..., 1], _measured_time(sums, run))
    return np.stack([crossed.sum(axis=-1), sums("entries")], axis=-1)


def _entered(contents: np.ndarray) -> np.ndarray:
    return contents[..., 0, -1]


def _crossed(passages: np.ndarray) -> np.ndarray:
    return passages[..., 0]


def mean_residence_time(contents: np.ndarray) -> np.ndarray:
    return contents[..., 0, 0] / _entered(contents)


def mean_path(contents: np.ndarray) -> np.ndarray:
    return contents[..., 0, 1] / _entered(contents)


def transmission(passages: np.ndarray) -> np.ndarray:
    return _crossed(passages) / passages[..., 1]


def observables(run: Run) -> list[Observable]:
    """The means of stays and the transmission; empty without reservoirs and `measure.tracers`."""
    if not (run.tracing.follows_stays and run.config.measure.tracers):
        return []
    crossing = "share of those entering at this side that leave at the other"
    # With one reservoir nothing can cross, and the transmission is exactly 0.
    crossed = _crossed if len(run.config.reservoirs) == 2 else None
    stay, path = "mean time from entry to exit", "mean path from entry to exit"
    return [
        *by_species(run, _contents, mean_residence_time, (), stay, "time", _entered),
        *by_species(run, _contents, mean_path, (), path, "length", _entered),
        *by_species(run, _passages, transmission, ("side",), crossing, "1", crossed),
    ]


def _relative_error(ensemble: Ensemble, formula: Formula) -> float:
    value, sem = ensemble.estimate(formula)
    return np.min(sem / value, where=(value > 0) & (sem > 0), initial=np.inf)


@np.errstate(all="ignore")
def unseen_stays(run: Run, ensemble: Ensemble) -> str | None:
    """Warns if stays longer than the run can bias the estimates beyond their errors.

    The evidence is the share of the particles that have been in the channel since the start.
    """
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
