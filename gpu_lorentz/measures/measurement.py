"""A measurement: one object with all that planning, storing, tables and figures need of it.

It keeps no state, and defines only the parts that it needs.
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..estimation.evidence import Evidence
from ..estimation.labelled import Labelled
from ..estimation.observable import Observable
from ..estimation.tallies import Span, Sum
from ..model.config import ModelConfig
from ..model.discs import Discs
from ..model.keys import Name, Section, Settings
from ..model.setup import MethodTraits, Setup

if TYPE_CHECKING:
    from xarray import Dataset
else:  # xarray is slow to import, and reading a config needs the measurements
    Dataset = Any

# A check gives the text of its warning, or None if it finds no fault.
Warnings = Iterable[str | None]


class Along(Enum):
    """What lies along a dimension of the results."""

    CURVE = auto()  # too many values for a table
    ENTRIES = auto()  # a few, each with a column
    RANKS = auto()  # a spectrum, largest first, of which a table shows the ends


class Figure(NamedTuple):
    """A figure of `gpu-lorentz plot`. It is drawn if the dataset has its variable and dimension."""

    file: str
    variable: str
    dim: str
    draw: str  # a function of the dataset, as module.function within `plots`
    name: str = ""  # that function's argument of this name, if it takes one


class Measurement:
    keys: type[Section] | None = None  # its part of `[measure]`
    switch = ""  # the compile-time switch that the kernel needs for it, as in `Variant`
    records: Mapping[str, np.dtype] = {}  # what each particle keeps for it, as in `State`
    observables: Sequence[Observable] = ()
    # Of its estimates and dimensions. A table shows the estimates in this order.
    labels: Mapping[str, Name] = {}
    dims: Mapping[str, Along] = {}
    memory_advice = ""  # for a job that does not fit

    # The config.

    def is_on(self, config: ModelConfig) -> bool:
        return False

    def check(self, config: ModelConfig) -> None:
        """Raises InputError for a config that it cannot serve."""

    def unused_keys(self, config: ModelConfig, method: MethodTraits) -> dict[str, str]:
        """Those of its keys that would change nothing, and why. It is asked even if it is off."""
        return {}

    def adapted(self, config: ModelConfig, method: MethodTraits) -> Settings:
        """Changes of its keys, for the runs that an Onsager method derives."""
        return {}

    def defaults(self, config: ModelConfig) -> dict[str, float]:
        """The defaults that follow from other keys, by name in `[measure]`."""
        return {}

    def least_warmup(self, config: ModelConfig) -> float:
        return 0.0

    def trial_keys(self, config: ModelConfig) -> Settings:
        """The keys that switch it on in a case of `selftest`, if that case can take it."""
        return {}

    # The run.

    def needs_each_replica(self, run: Setup) -> bool:
        """Whether its estimates would be lost if replicas added up their sums in groups."""
        return False

    def sums(self, run: Setup) -> dict[str, Sum]:
        """What each replica adds up. The kernel finds each by its name, in `Point.at`."""
        return {}

    def first_sums(self, run: Setup, discs: Discs) -> dict[str, np.ndarray]:
        """The sums that do not begin at 0, for replicas with these discs."""
        return {}

    def parameters(self, run: Setup) -> dict[str, Any]:
        """Its fields of the kernel's `Point`. They are 0 where it is off."""
        return {}

    def warnings(self, run: Setup) -> Warnings:
        """Those that are known before the run."""
        return ()

    def hint(self, run: Setup) -> str | None:
        """A way to do the run faster."""
        return None

    def result_size(self, run: Setup) -> int:
        """Roughly how many numbers the results of one replica hold."""
        frames = 1 + (run.config.measure.frames or 0)
        copies = {Span.SCRATCH: 0, Span.RUN: 1, Span.SNAPSHOTS: frames, Span.FRAME: frames}
        return sum(copies[span] * math.prod(shape) for shape, span in self.sums(run).values())

    def working_size(self, run: Setup) -> int:
        """The numbers for each replica that its estimates need beside the sums."""
        return 0

    # The results.

    def coordinates(self, run: Setup) -> dict[str, Labelled]:
        return {}

    def derived_sums(self, evidence: Evidence, samples: np.ndarray) -> dict[str, np.ndarray]:
        """Sums that no replica keeps. `samples` counts the snapshots by row, or by frame too."""
        return {}

    def observables_of(self, run: Setup) -> Sequence[Observable]:
        return self.observables

    def users_names(self, run: Setup) -> Iterable[str]:
        """The variables that the user has named. Any other gives way to them."""
        return ()

    def read(self, evidence: Evidence) -> Warnings:
        """Checks the estimates, and adds those for which the data must first choose something."""
        return ()

    # Tables and figures, of a dataset that need not hold this measurement.

    def headlines(self, dataset: Dataset) -> Iterable[str]:
        return self.labels

    def vanishing(self, values: Callable[[str], list[Any]], method: MethodTraits) -> Iterable[str]:
        """Its estimates that are 0 by construction. `values` gives a key's, once or by run."""
        return ()

    def footnotes(self, dataset: Dataset, names: Sequence[str]) -> dict[str, str]:
        """What a table of these estimates has to say, by estimate."""
        return {}

    def swept(self, dataset: Dataset) -> Iterable[str]:
        """The estimates to draw against the keys of a sweep."""
        return ()

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        return ()
