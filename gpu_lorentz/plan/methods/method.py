"""What a method does, and what all those for the Onsager matrix share."""

from abc import ABC, abstractmethod
from collections.abc import Collection
from dataclasses import dataclass
from typing import ClassVar

from ...config.checking import changed
from ...config.schema import Config, Resolved
from ...errors import InputError
from ...measures import MEASUREMENTS, measurements_of
from ...measures.transport.transport import Transport
from ...model.config import ENDS, Onsager, wall_keys
from ...model.keys import Settings
from ...model.mean_state import MeanState, mean_state
from ...model.setup import Setup
from ...model.terminals import is_isolated
from ..precision import BeyondSingleError
from ..resolve import resolve


@dataclass(frozen=True)
class Method:
    """By itself it is no method: it runs the config as it is."""

    name = ""
    is_ring = False
    measurement: ClassVar[Transport | None] = None
    keys: ClassVar[tuple[str, ...]] = ()  # those of `[onsager]` that it reads

    def __bool__(self) -> bool:
        return bool(self.name)

    @property
    def drives(self) -> tuple[str, ...]:
        """The runs at each point, where there are several."""
        return ()

    @property
    def dims(self) -> Collection[str]:
        return self.measurement.dims if self.measurement else ()

    def unused_keys(self, config: Config) -> dict[str, str]:
        """Each key that would change nothing in this job, whether it is set or not, and why."""
        unused = {
            key: why for one in MEASUREMENTS for key, why in one.unused_keys(config, self).items()
        }
        reason = f"{self.name} does not use it" if self else "only `onsager` reads it"
        return unused | {
            f"onsager.{key}": reason for key in Onsager.model_fields if key not in self.keys
        }

    def derive(self, config: Config) -> list[Resolved]:
        """The configs of the runs at one point."""
        return [resolve(config)]

    def state_of(self, run: Setup) -> MeanState:
        """The state around which it has derived this run."""
        return mean_state(run.config)

    def describe(self, config: Resolved) -> str:
        """One line on a run that it has derived."""
        return ""

    def check_time(self, config: Resolved) -> None:
        """Raises if a run has been made too short."""


class OnsagerMethod(Method, ABC):
    keeps_walls = False  # or else it gives the channel ends of its own, and needs one species

    def unused_keys(self, config: Config) -> dict[str, str]:
        unused = super().unused_keys(config)
        unused["field.electric"] = "the Onsager matrix is measured without an electric field"
        for end in () if self.keeps_walls else ENDS:
            unused[f"{end}.alpha"] = f"{self.name} has no partly reflecting walls"
        for key in ("gas.particles", "gas.density") if config.reservoirs else ():
            unused[key] = f"{self.name} takes the density from the reservoirs"
        if not is_isolated(config):
            unused["gas.temperature"] = f"{self.name} takes the temperature from the walls"
        return unused

    def derive(self, config: Config) -> list[Resolved]:
        if len(config.gas.masses) > 1 and not self.keeps_walls:
            raise InputError("gas.masses: the Onsager matrix is defined here for one species")
        if not (state := mean_state(config)).density:
            raise InputError(
                f"gas.particles, {wall_keys(config, 'density')}: an empty channel has no transport"
            )
        changes: Settings = {"field.electric": 0}
        for measurement in measurements_of(config):
            changes |= measurement.adapted(config, self)
        try:
            return self._runs(changed(config, changes), state)
        except BeyondSingleError as error:
            raise InputError(
                f"In the run that {self.name} derives from the config, {error}"
            ) from None

    @abstractmethod
    def _runs(self, config: Config, state: MeanState) -> list[Resolved]:
        """The resolved configs of the runs that it derives from one point."""
