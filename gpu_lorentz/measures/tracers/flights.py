"""The free paths, from one disc to the next. kernels/measure/flights.h counts each once."""

from typing import Annotated

from ...estimation.evidence import Evidence
from ...estimation.jackknife import Ensemble
from ...model import portable, scales
from ...model.config import ModelConfig
from ...model.geometry import Geometry
from ...model.keys import Name, Positive, Role, Section
from ...model.setup import Setup
from ...native.layout import TRACER
from ..histograms.histograms import Histogram, Histograms
from ..measurement import Warnings

_FLIGHTS_IN_WARMUP = 10


class Keys(Section):
    max_free_path: Annotated[
        Positive | None, Name("range of free paths", units="length"), Role.DERIVED
    ] = None
    """The range of `free_path`. Default: 5 mean free paths, and at least 1.5 spacings."""


def _range(config: ModelConfig) -> float:
    """A length that all but a few free paths stay below.

    Between narrow gaps the longest paths are many times the mean, and scale with the spacing.
    """
    geometry = Geometry.of(config)
    return portable.rounded(max(5 * scales.free_path(geometry), 1.5 * geometry.spacing))


def _first_flights(run: Setup, ensemble: Ensemble) -> str | None:
    """Warns if the warm-up is so short that the free paths are biased by their first flights.

    A flight that is under way at the start has no known length, and is likelier to be a long one.
    """
    free_time = scales.longest_free_time(run.config)
    enough = portable.rounded(_FLIGHTS_IN_WARMUP * free_time)
    if run.config.run.warmup >= enough:
        return None
    lost = free_time / run.config.run.time
    if lost**2 * ensemble.tallies["free_path"].sum() < 1:
        return None
    return (
        f"free_path_distribution lacks each particle's first flight, about {lost:.2%} of all and "
        f"more of the long ones. A run.warmup of {enough:g} removes that."
    )


class FreePaths(Histograms):
    keys = Keys
    switch = "tracers"
    records = {"tracers": TRACER}
    histograms = (
        Histogram(
            "free_path",
            "path from one disc to the next",
            Name("free path", "ℓ", "length"),
            "max_free_path",
            _range,
            "species",
        ),
    )

    def read(self, evidence: Evidence) -> Warnings:
        return *super().read(evidence), _first_flights(evidence.run, evidence.ensemble)
