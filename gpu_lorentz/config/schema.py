"""A whole config: the model, what is measured, and the sweep."""

from collections.abc import Callable
from typing import Any, Self

from pydantic import (
    Field,
    model_serializer,
    model_validator,
)

from ..measures import measurements_of
from ..model.config import DRAWN, ModelConfig, ResolvedModel, ResolvedSampling
from ..model.keys import Settings
from ..model.rules import check_model
from .completing import Complete, completed
from .declared import Measure
from .keys import tidy


class Config(ModelConfig):
    """A checked config, which cannot be changed. `load_config` makes one, or a changed copy.

    Args:
        **sections: Each section of the config as a dict. They become attributes.

    Raises:
        ValueError: If a key is unknown or has a wrong value. `load_config` gives a clearer message.

    Example:
        >>> gpu_lorentz.Config(run={"time": 100}).run.time
        100.0
    """

    measure: Measure = Field(default_factory=Measure)
    sweep: dict[str, Any] = Field(default_factory=dict)

    def to_dict(self) -> Settings:
        """The settings as plain data, without those that are unset."""
        return self.model_dump(mode="json", exclude_none=True)

    @model_serializer(mode="wrap")
    def _without_what_never_runs(self, dump: Callable[[Self], Settings]) -> Settings:
        """Leaves out the default radius or η where those are drawn, and a coupling to nothing."""
        settings = dump(self)
        for name in DRAWN:
            if getattr(self.disorder, name):
                settings.get("channel", {}).pop(name, None)
        if self.thermostat.temperature is None:
            settings.get("thermostat", {}).pop("coupling", None)
        return settings

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, given: Any) -> Any:
        return given if isinstance(given, Complete) else completed(tidy(given))

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        check_model(self)
        for measurement in measurements_of(self):
            measurement.check(self)
        return self


class ResolvedMeasure(ResolvedSampling, Measure):
    pass


class Resolved(ResolvedModel, Config):
    """The config of one run, with every default worked out."""

    measure: ResolvedMeasure


def flat_settings(config: Config) -> Settings:
    """The config's values by dotted key, without the sweep and the keys that are unset."""
    sections = config.model_dump(mode="json", exclude_none=True, exclude={"sweep"})
    return {
        f"{section}.{name}": table[name] for section, table in sections.items() for name in table
    }
