"""The particles' stays in an open channel, from entry to exit.

kernels/measure/stays.h keeps the sums. The means follow from Little's law, mean stay = mean number
inside / rate of entry, which needs no stay to be seen whole. Where an estimate does need whole
stays, each is weighted for the part of the run in which it could have ended.
"""

from collections.abc import Iterable, Sequence
from typing import Annotated, Any

import numpy as np

from ...errors import InputError
from ...estimation.evidence import Evidence
from ...estimation.jackknife import Ensemble, Formula, Sums
from ...estimation.observable import Observable, by_species, over
from ...estimation.tallies import Sum
from ...model import portable, scales
from ...model.config import ENDS, SIDES, ModelConfig
from ...model.keys import Name, Positive, Role, Section, Settings
from ...model.setup import MethodTraits, Setup
from ...native.layout import STAY_BINS, TRACER
from ..histograms.histograms import Histogram, Histograms
from ..measurement import Dataset, Figure, Warnings

_NUMBER, _SPEED, _FROM_START = range(3)
# For diffusion's slowest mode, this is the share of the crossings that take longer than a time t,
# over the share of the channel's particles that stay for another t. It is 2 over 8/π², rounded up.
_CROSSINGS_PER_LINGERER = 3


class Keys(Section):
    max_residence_time: Annotated[
        Positive | None, Name("range of residence times", units="time"), Role.DERIVED
    ] = None
    """The range of `residence_time`. Default: 2 relaxation times."""


def _measured_time(sums: Sums, run: Setup) -> np.ndarray:
    return sums("samples") * run.step / sums("measuring")


def _weighted(counts: np.ndarray, excess: np.ndarray, time: np.ndarray) -> np.ndarray:
    """The counts of stays, corrected for those that the run was too short to see.

    A stay that exceeds the warm-up by e is seen only if it ends in the last t − e of the measured
    time t. So a bin's count is divided by 1 − e/t, with its mean e.
    """
    return np.where(counts > 0, counts / (1 - over(excess / counts, time)), 0)


def _residence_counts(sums: Sums, run: Setup) -> tuple[np.ndarray, np.ndarray]:
    """The histogram of residence times and the number of particles that entered, by species.

    A bin that reaches beyond the whole run is NaN. So then is the count above the range, which is
    the number that entered less all other bins.
    """
    binning, time = _RESIDENCE.binning(run), _measured_time(sums, run)
    counts = _weighted(sums("residence_time"), sums("residence_excess"), time)
    tops = np.arange(binning.bins + 2) * binning.width - run.config.run.warmup
    counts = np.where(tops > time[..., np.newaxis, np.newaxis] * (1 + 1e-9), np.nan, counts)
    entered = sums("entries").sum(axis=-1)
    counts[..., -1] = entered - counts[..., :-1].sum(axis=-1)
    return counts, entered


def _range(config: ModelConfig) -> float:
    """A time that all but a few of the stays fall short of."""
    return portable.rounded(2 * scales.relaxation_time(config, scales.AFFORDABLE))


class _Residence(Histogram):
    def counted(self, sums: Sums, run: Setup, by_row: bool) -> tuple[np.ndarray, np.ndarray]:
        counts, entered = _residence_counts(sums, run)
        return (counts, entered) if by_row else (counts.sum(axis=-2), entered.sum(axis=-1))


_RESIDENCE = _Residence(
    "residence_time",
    "time from entry to exit",
    Name("residence time", "t", "time"),
    "max_residence_time",
    _range,
    "species",
)


@np.errstate(all="ignore")
def _range_beyond_the_run(run: Setup, ensemble: Ensemble) -> str | None:
    if not ensemble.tallies["samples"].any():
        return None
    if np.isfinite(ensemble.value(lambda sums: _residence_counts(sums, run)[0])).all():
        return None
    reach = run.config.run.warmup + ensemble.value(lambda sums: _measured_time(sums, run))
    return (
        f"No stay can be seen to outlast the run, so residence_time_distribution is NaN beyond "
        f"{reach:g}, and so is the share above its range. Raise run.time, or lower "
        "measure.max_residence_time."
    )


def _contents(sums: Sums, run: Setup) -> np.ndarray:
    """The total time spent inside, path flown and number of entries, by species."""
    spent = run.step * sums("visitors")[..., [_NUMBER, _SPEED]]
    entries = sums("entries").sum(axis=-1, keepdims=True)
    return np.concatenate([spent, entries], axis=-1)[..., np.newaxis, :]


def _passages(sums: Sums, run: Setup) -> np.ndarray:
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


def _means(run: Setup) -> list[Observable]:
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
def _unseen_stays(run: Setup, ensemble: Ensemble) -> str | None:
    """Warns if stays longer than the run can bias the estimates beyond their errors.

    The evidence is the share of the particles that have been in the channel since the start.
    """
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
    if (run.config.field.electric or run.config.field.magnetic) and share > error:
        biases.append(
            "If a longer run leaves as many, the field holds them for good, and "
            "mean_residence_time and mean_path are too high by about that share: start empty, "
            "with gas.particles = 0."
        )
    found = f"{share:.2%} of the particles in the channel have been there since the start."
    return " ".join([found, *biases]) if biases else None


def _can_cross(dataset: Dataset) -> bool:
    """With one reservoir, the transmission is 0 there and NaN opposite."""
    shares = dataset.get("transmission")
    return shares is not None and bool(shares.notnull().all() or (shares > 0).any())


class Stays(Histograms):
    keys = Keys
    switch = "tracers"
    records = {"tracers": TRACER}
    histograms = (_RESIDENCE,)
    labels = {
        "mean_residence_time": Name("mean residence time"),
        "mean_path": Name("mean path"),
        "transmission": Name("transmission"),
    }

    def is_on(self, config: ModelConfig) -> bool:
        return super().is_on(config) or bool(config.measure.tracers and config.reservoirs)

    def check(self, config: ModelConfig) -> None:
        if not config.reservoirs:
            raise InputError("measure.distributions: residence_time needs a reservoir")
        for side in SIDES:
            if getattr(config, side).kind == "reservoir":
                key = "measure.tracers" if config.measure.tracers else "measure.distributions"
                raise InputError(
                    f"{key}, {side}.kind: stays are followed between reservoirs at the ends only"
                )

    def unused_keys(self, config: ModelConfig, method: MethodTraits) -> dict[str, str]:
        if method.is_ring:
            return {"measure.max_residence_time": f"the ring of {method.name} has no baths"}
        return super().unused_keys(config, method)

    def adapted(self, config: ModelConfig, method: MethodTraits) -> Settings:
        if method.is_ring and self.chosen(config):
            raise InputError(
                f"measure.distributions: the ring of {method.name} has no residence_time"
            )
        return {}

    def sums(self, run: Setup) -> dict[str, Sum]:
        sums, by_entry = super().sums(run), (run.species, len(ENDS))
        return sums | {
            "entries": Sum(by_entry),
            # The particles inside that can leave: their number, their summed speed, and the latest
            # count of those that have been there since the start.
            "visitors": Sum((run.species, 3)),
            # By length of stay: a count, and the summed time by which those exceed the warm-up.
            "crossings": Sum((*by_entry, STAY_BINS, 2)),
            "residence_excess": sums.get("residence_time", Sum((0,))),
        }

    def parameters(self, run: Setup) -> dict[str, Any]:
        return super().parameters(run) | {"follows_stays": True}

    def derived_sums(self, evidence: Evidence, samples: np.ndarray) -> dict[str, np.ndarray]:
        """The replicas in each row that have begun to measure; all, in a finished run."""
        counts = 1 if evidence.run.group_counts is None else evidence.run.group_counts
        return {"measuring": 1.0 * counts * (samples > 0)} if samples.ndim == 1 else {}

    def observables_of(self, run: Setup) -> Sequence[Observable]:
        return [*super().observables_of(run), *(_means(run) if run.config.measure.tracers else ())]

    def read(self, evidence: Evidence) -> Warnings:
        if (run := evidence.run).config.measure.tracers:
            yield _unseen_stays(run, evidence.as_measured)
        if self.chosen(run.config):
            yield _range_beyond_the_run(run, evidence.as_measured)
        yield from super().read(evidence)

    def swept(self, dataset: Dataset) -> Iterable[str]:
        return "mean_residence_time", "mean_path", *["transmission"] * _can_cross(dataset)

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        if _can_cross(dataset):
            yield Figure("transmission", "transmission", "side", "tracers.transmission")
        yield from super().figures(dataset)
