"""`gradient` runs a channel between reservoirs once for each drive: a step in T, and one in μ/T."""

from typing import ClassVar

from ...config.checking import changed
from ...config.schema import Config, Resolved
from ...measures.transport.gradient import GradientResponse
from ...measures.transport.transport import Transport
from ...model.config import ENDS
from ...model.keys import Settings
from ...model.mean_state import MeanState
from ...model.terminals import ends_of
from ..resolve import resolve
from .method import OnsagerMethod


class Gradient(OnsagerMethod):
    name = "gradient"
    measurement: ClassVar[Transport] = GradientResponse()
    keys = ("mu_over_t", "temperature_step", "density_step")

    @property
    def drives(self) -> tuple[str, ...]:
        return "thermal", "chemical"

    def unused_keys(self, config: Config) -> dict[str, str]:
        reason = "gradient starts from its reservoirs' profiles"
        return super().unused_keys(config) | {"gas.start": reason}

    def _runs(self, config: Config, state: MeanState) -> list[Resolved]:
        """The configs of the two drives: one with equal μ/T at both ends, and one with equal T."""
        onsager, runs = config.onsager, []
        # With μ/T fixed, the density is proportional to the temperature.
        for heat, crowding in ((onsager.temperature_step,) * 2, (0, onsager.density_step)):
            settings: Settings = dict.fromkeys(
                ("gas.particles", "gas.density", "gas.temperature", "gas.start")
            )
            for side, half in zip(ENDS, (-0.5, 0.5), strict=True):
                settings |= {
                    f"{side}.kind": "reservoir",
                    f"{side}.temperature": state.temperature * (1 + half * heat),
                    f"{side}.density": state.density * (1 + half * crowding),
                    f"{side}.alpha": None,
                }
            runs.append(resolve(changed(config, settings)))
        return runs

    def describe(self, config: Resolved) -> str:
        ends = (f"T = {end.temperature:g}, density {end.density[0]:.4g}" for end in ends_of(config))
        return f"{config.channel.discs} discs between reservoirs at {' and '.join(ends)}"
