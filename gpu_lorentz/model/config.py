"""The keys of the channel, its gas and its runs. docs/config.md is their manual."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, model_serializer, model_validator

from ..errors import InputError
from ..native.layout import MAX_MODES, MAX_SPECIES
from . import limits
from .keys import Bins, Name, NonNegative, OneOrMany, Positive, Role, Section, Settings, Signed, T

CRITICAL_SPACING = 4 / math.sqrt(3)
DEFAULT_ROWS = 2
ENDS = ("left", "right")
SIDES = ("bottom", "top")
WALLS = (*ENDS, *SIDES)
# The keys of `[channel]` for which `[disorder]` can give a range.
DRAWN = ("eta", "radius")
# The keys that each kind of wall takes.
WALL_KEYS = {
    "reservoir": ("temperature", "density", "mu_over_t", "alpha", "span"),
    "thermal": ("temperature", "span"),
    "mirror": (),
    "periodic": (),
}


def _zero_or_resolvable(value: float) -> float:
    if 0 < value < limits.SMALLEST:
        raise ValueError(f"must be 0 or at least {limits.SMALLEST:g}")
    return value


def _snap_to_critical(spacing: float) -> float:
    return CRITICAL_SPACING if math.isclose(spacing, CRITICAL_SPACING, rel_tol=1e-6) else spacing


def _not_zero(step: float) -> float:
    if not step:
        raise ValueError("must not be 0")
    return step


def _ascending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] >= pair[1]:
        raise ValueError("must be [low, high] with low < high")
    return pair


def _not_descending(pair: tuple[float, float]) -> tuple[float, float]:
    if pair[0] > pair[1]:
        raise ValueError("must be [low, high] with low ≤ high")
    return pair


MuOverT = Annotated[float, Field(ge=-200, le=200)]
Interval = Annotated[tuple[NonNegative, NonNegative], AfterValidator(_ascending)]
Range = Annotated[tuple[T, T], AfterValidator(_not_descending)]
Step = Annotated[float, Field(ge=-1, le=1), AfterValidator(_not_zero)]
DiscCount = Annotated[int, Field(ge=1, le=limits.DISCS)]
Particles = Annotated[int, Field(ge=0, le=limits.PARTICLES)]
Share = Annotated[float, Field(ge=0, le=1)]
ZeroOrPositive = Annotated[NonNegative, AfterValidator(_zero_or_resolvable)]
Spacing = Annotated[
    float, Field(ge=limits.LEAST_SPACING, le=limits.SPACING), AfterValidator(_snap_to_critical)
]


class Channel(Section):
    discs: Annotated[DiscCount, Name("discs")] = 30
    columns: Annotated[DiscCount | None, Name("columns")] = None
    rows: Annotated[DiscCount, Name("rows")] = DEFAULT_ROWS
    eta: Annotated[OneOrMany[ZeroOrPositive], Name("disc inertia", "η", "mass")] = 1.0
    radius: Annotated[OneOrMany[Share], Name("disc radius", "r", "length")] = 1.0
    spacing: Annotated[Spacing, Name("lattice spacing", "W", "length")] = CRITICAL_SPACING

    @model_validator(mode="wrap")
    @classmethod
    def _count_discs(cls, given: Any, validate: Callable[[Any], Self]) -> Self:
        """`discs` is always the total, also where `columns` was given in its place."""
        channel = validate(given)
        if channel.columns is None:
            return channel
        discs = channel.columns * channel.rows
        if "discs" in channel.model_fields_set and channel.discs != discs:
            raise InputError("channel.discs, channel.columns: give only one of them")
        if discs > limits.DISCS:
            raise InputError(
                f"channel.columns, channel.rows: make {discs:,} discs, of {limits.DISCS:,} at most"
            )
        return channel.model_copy(update={"discs": discs})

    @model_serializer(mode="wrap")
    def _as_given(self, dump: Callable[[Self], Settings]) -> Settings:
        """Leaves out `discs` if `columns` was given, so that a change of rows keeps the columns."""
        return {
            key: value for key, value in dump(self).items() if key != "discs" or not self.columns
        }


class Disorder(Section):
    radius: Annotated[
        Range[Share] | None,
        Name("smallest radius", "r_min", "length"),
        Name("largest radius", "r_max", "length"),
    ] = None
    eta: Annotated[
        Range[ZeroOrPositive] | None,
        Name("smallest inertia", "η_min", "mass"),
        Name("largest inertia", "η_max", "mass"),
    ] = None
    vacancies: Annotated[Share | None, Name("vacant share")] = None

    @property
    def is_given(self) -> bool:
        return (self.radius, self.eta, self.vacancies) != (None, None, None)


class Wall(Section):
    kind: Literal["reservoir", "thermal", "mirror", "periodic"] = "reservoir"
    temperature: Annotated[Positive | None, Name("bath temperature", "T_{}", "energy")] = None
    density: Annotated[
        OneOrMany[NonNegative] | None, Name("reservoir density", "ρ_{}", "1/length^2")
    ] = None
    mu_over_t: Annotated[OneOrMany[MuOverT] | None, Name("reservoir's", "(μ/T)_{}")] = None
    alpha: Annotated[Positive | None, Name("wall's openness", "α_{}", "length/time")] = None
    span: Annotated[
        Annotated[tuple[Signed, Signed], AfterValidator(_ascending)] | None,
        Name("start of the span", "a_{}", "length"),
        Name("end of the span", "b_{}", "length"),
    ] = None


class Thermostat(Section):
    temperature: Annotated[
        OneOrMany[ZeroOrPositive] | None, Name("thermostat's temperature", "T_discs", "energy")
    ] = None
    coupling: Annotated[Share, Name("thermostat's coupling")] = 1.0


class Gas(Section):
    particles: Annotated[OneOrMany[Particles] | None, Name("particles at the start", "N_0")] = None
    density: Annotated[
        OneOrMany[NonNegative] | None, Name("density at the start", "ρ_0", "1/length^2")
    ] = None
    temperature: Annotated[Positive | None, Name("temperature at the start", "T_0", "energy")] = (
        None
    )
    start: Literal["maxwell", "unpinned"] = "maxwell"
    masses: Annotated[
        tuple[Positive, ...], Field(min_length=1, max_length=MAX_SPECIES), Name("mass", "m", "mass")
    ] = (1.0,)


class Fields(Section):
    electric: Annotated[Signed, Name("electric field", "E", "energy/length")] = 0.0
    magnetic: Annotated[Signed, Name("magnetic field", "B", "mass/time")] = 0.0


class Schedule(Section):
    replicas: Annotated[int, Field(ge=1, le=limits.REPLICAS), Name("replicas")] = 500
    warmup: Annotated[NonNegative | None, Name("warm-up", units="time")] = None
    time: Annotated[Positive, Name("measured time", units="time")] = 2000.0
    seed: Annotated[int, Field(ge=0, lt=2**63), Name("seed")] = 1
    step: Annotated[Annotated[float, Field(gt=0)] | None, Name("step", units="time")] = None
    precision: Literal["double", "single"] = "double"


class Sampling(Section):
    """The keys of `[measure]` that belong to no one measurement. Each of those adds its own."""

    slabs: Annotated[Bins | None, Name("slabs"), Role.DERIVED, Role.SIZE] = None
    frames: Annotated[Bins | None, Name("frames"), Role.SIZE] = None
    per_replica: bool = True

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


class Onsager(Section):
    ensemble: Literal["bulk", "isolated"] = "bulk"
    mu_over_t: Annotated[MuOverT, Name("absolute", "μ/T")] = 0.0
    temperature_step: Annotated[Step, Name("temperature step", "ΔT/T")] = 0.2
    density_step: Annotated[Step, Name("density step", "Δρ/ρ")] = 0.4
    window: Annotated[
        Interval | None,
        Name("first lag of the fit", units="time"),
        Name("last lag of the fit", units="time"),
    ] = None
    modes: Annotated[
        tuple[Annotated[int, Field(ge=0, le=limits.DISCS)], ...],
        Field(min_length=1, max_length=MAX_MODES),
        Name("mode"),
    ] = (0, 1)
    plateau: Annotated[
        Interval | None,
        Name("lowest frequency of the fit", units="1/time"),
        Name("highest frequency of the fit", units="1/time"),
    ] = None


class ModelConfig(Section):
    """A config as far as the model knows it: without the sweep and the measurements' keys."""

    channel: Channel = Field(default_factory=Channel)
    disorder: Disorder = Field(default_factory=Disorder)
    left: Wall = Field(default_factory=Wall)
    right: Wall = Field(default_factory=Wall)
    bottom: Wall = Field(default_factory=lambda: Wall(kind="periodic"))
    top: Wall = Field(default_factory=lambda: Wall(kind="periodic"))
    thermostat: Thermostat = Field(default_factory=Thermostat)
    gas: Gas = Field(default_factory=Gas)
    field: Fields = Field(default_factory=Fields)
    run: Schedule = Field(default_factory=Schedule)
    measure: Sampling
    onsager: Onsager = Field(default_factory=Onsager)

    @property
    def walls(self) -> tuple[Wall, ...]:
        """The ends, and the side walls if there are any."""
        return tuple(getattr(self, name) for name in wall_names(self))

    @property
    def reservoirs(self) -> list[Wall]:
        return [wall for wall in self.walls if wall.kind == "reservoir"]


class ResolvedSchedule(Schedule):
    warmup: NonNegative
    step: Annotated[float, Field(gt=0)]


class ResolvedSampling(Sampling):
    slabs: Bins


class ResolvedModel(ModelConfig):
    """With every default worked out. A key that is still None names a thing that is not there."""

    run: ResolvedSchedule
    measure: ResolvedSampling


def value_of(config: ModelConfig, key: str) -> Any:
    """The value of a dotted key, or None if it is unset."""
    section, name, *index = key.split(".")
    value = getattr(getattr(config, section), name)
    return value[int(index[0])] if index and value is not None else value


def length_key(config: ModelConfig) -> str:
    """The key by which this config gives the channel's length."""
    return "channel.columns" if config.channel.columns else "channel.discs"


def has_side_walls(config: ModelConfig) -> bool:
    return config.bottom.kind != "periodic"


def has_thermostat(config: ModelConfig) -> bool:
    return config.thermostat.temperature is not None


def wall_names(config: ModelConfig) -> tuple[str, ...]:
    return WALLS if has_side_walls(config) else ENDS


def wall_keys(config: ModelConfig, name: str) -> str:
    """One key of every wall, for a message."""
    return ", ".join(f"{wall}.{name}" for wall in wall_names(config))


def keys_of_more_terminals(config: ModelConfig) -> list[str]:
    """The keys by which the channel has more to it than two whole ends: none, in the paper's."""
    keys = ["bottom.kind"] * has_side_walls(config)
    keys += [f"{end}.span" for end in ENDS if getattr(config, end).span]
    return keys + ["thermostat.temperature"] * has_thermostat(config)


def is_set(config: ModelConfig, key: str) -> bool:
    """Whether a key has another value than its default."""
    section, name = key.split(".")
    return value_of(config, key) != type(getattr(config, section)).model_fields[name].default
