"""A run: one ensemble of a job, with all that it measures and what that takes."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ..config.schema import Resolved, flat_settings
from ..estimation.tallies import Span, Sum, Tallies, shared_tallies
from ..measures import measurements_of
from ..measures.measurement import Measurement
from ..model.config import keys_of_more_terminals
from ..model.discs import Discs
from ..model.keys import Settings
from ..model.setup import Setup
from ..model.terminals import emission_rates, is_isolated
from ..native import layout
from ..native.source import Variant
from .methods.method import Method


@dataclass(frozen=True)
class Run(Setup):
    config: Resolved
    method: Method = field(default_factory=Method)

    @cached_property
    def settings(self) -> Settings:
        return flat_settings(self.config)

    @property
    def holds_energy(self) -> bool:
        """Whether the kernel corrects an isolated replica's energy for drift from rounding."""
        return self.config.run.precision == "single" and is_isolated(self.config)

    @property
    def types(self) -> layout.Types:
        return layout.TYPES[self.config.run.precision]

    @property
    def measurements(self) -> list[Measurement]:
        return [*measurements_of(self.config), *filter(None, [self.method.measurement])]

    @cached_property
    def group_size(self) -> int:
        is_apart = any(one.needs_each_replica(self) for one in self.measurements)
        return 1 if is_apart else super().group_size

    @cached_property
    def variant(self) -> Variant:
        fields = self.config.field
        flight = "lattice" if self.geometry.is_critical else "straight"
        has_more_terminals = bool(keys_of_more_terminals(self.config))
        return Variant(
            "curved" if fields.electric or fields.magnetic else flight,
            self.config.gas.masses != (1.0,),
            self.config.run.precision,
            self.geometry.is_general or has_more_terminals,
            terminals=has_more_terminals,
            **{one.switch: True for one in self.measurements if one.switch},
        )

    @cached_property
    def records(self) -> dict[str, np.dtype]:
        """What each particle has beside its own record."""
        return {name: kind for one in self.measurements for name, kind in one.records.items()}

    @cached_property
    def tallies(self) -> Tallies:
        sums = [pair for one in self.measurements for pair in one.sums(self).items()]
        held = "held_energy", Sum((int(self.holds_energy),), Span.SCRATCH)
        return shared_tallies((*sums, held), self.frames, self.keeps_edges)

    def first_sums(self, discs: Discs) -> dict[str, np.ndarray]:
        found = (one.first_sums(self, discs) for one in self.measurements)
        return {name: values for own in found for name, values in own.items()}

    def _slots(self, deviations: float, spare: int) -> int:
        """Slots for the particles present during a step, new arrivals included.

        Where their number varies, the margin is `deviations` standard deviations plus `spare`.
        """
        expected = self.particles
        if not self.config.reservoirs and self.config.gas.particles is not None:
            return max(round(expected), 1)
        expected += sum(emission_rates(self.config)) * self.step
        return math.ceil(expected + deviations * math.sqrt(expected) + spare)

    @cached_property
    def capacity(self) -> int:
        """The number of particle slots that is enough for nearly every replica."""
        return self._slots(6, 4)

    @cached_property
    def usual_slots(self) -> int:
        """The number of particle slots that is enough for a replica in most steps."""
        return self._slots(2, 0)
