"""The keys of the channel, its gas and its runs. Their docstrings are the manual's table."""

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
    """The number of sites, which is the paper's L. A multiple of `channel.rows`."""
    columns: Annotated[DiscCount | None, Name("columns")] = None
    """In place of `channel.discs`. Periodic ends need an even number."""
    rows: Annotated[DiscCount, Name("rows")] = DEFAULT_ROWS
    """Discs in a column."""
    eta: Annotated[OneOrMany[ZeroOrPositive], Name("disc inertia", "η", "mass")] = 1.0
    """A disc's moment of inertia over its squared radius. Or a list: one for each column, or one
    for each disc, column by column and upwards."""
    radius: Annotated[OneOrMany[Share], Name("disc radius", "r", "length")] = 1.0
    """From 0, an empty site, to 1. Or a list, like `channel.eta`."""
    spacing: Annotated[Spacing, Name("lattice spacing", "W", "length")] = CRITICAL_SPACING
    """The distance between centres; more than twice the largest radius. Default: 4/√3."""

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
    """`[low, high]`: each replica [draws its own radii](geometry.md#disorder), uniformly."""
    eta: Annotated[
        Range[ZeroOrPositive] | None,
        Name("smallest inertia", "η_min", "mass"),
        Name("largest inertia", "η_max", "mass"),
    ] = None
    """`[low, high]`: each replica draws its own η, uniformly."""
    vacancies: Annotated[Share | None, Name("vacant share")] = None
    """The probability that a site is empty."""

    @property
    def is_given(self) -> bool:
        return (self.radius, self.eta, self.vacancies) != (None, None, None)


class Wall(Section):
    kind: Literal["reservoir", "thermal", "mirror", "periodic"] = "reservoir"
    """`reservoir`, `thermal`, `mirror` or `periodic`. Opposite walls are both periodic, or
    neither. Default: `reservoir`; `periodic` for a side that is left out."""
    temperature: Annotated[Positive | None, Name("bath temperature", "T_{}", "energy")] = None
    """Of a reservoir or a thermal wall."""
    density: Annotated[
        OneOrMany[NonNegative] | None, Name("reservoir density", "ρ_{}", "1/length^2")
    ] = None
    """Of a reservoir, per unit free area. A list in a mixture."""
    mu_over_t: Annotated[OneOrMany[MuOverT] | None, Name("reservoir's", "(μ/T)_{}")] = None
    """ln(density / T), in place of the density."""
    alpha: Annotated[Positive | None, Name("wall's openness", "α_{}", "length/time")] = None
    """Makes a reservoir [partly reflecting](model.md#dynamics)."""
    span: Annotated[
        Annotated[tuple[Signed, Signed], AfterValidator(_ascending)] | None,
        Name("start of the span", "a_{}", "length"),
        Name("end of the span", "b_{}", "length"),
    ] = None
    """`[from, to]`: the bath acts on [this stretch](terminals.md#side-walls-and-spans) only.
    Default: the whole wall."""


class Thermostat(Section):
    temperature: Annotated[
        OneOrMany[ZeroOrPositive] | None, Name("thermostat's temperature", "T_discs", "energy")
    ] = None
    """[Holds the discs](terminals.md#the-thermostat) at this temperature. Or a list, like
    `channel.eta`, in which 0 leaves a disc free."""
    coupling: Annotated[Share, Name("thermostat's coupling")] = 1.0
    """The probability that it acts at a collision."""


class Gas(Section):
    particles: Annotated[OneOrMany[Particles] | None, Name("particles at the start", "N_0")] = None
    """The number at the start. A list in a mixture. Default: from the reservoirs."""
    density: Annotated[
        OneOrMany[NonNegative] | None, Name("density at the start", "ρ_0", "1/length^2")
    ] = None
    """In place of `gas.particles`: each replica draws a Poisson number at this density, and keeps
    the energy that it draws. A closed channel is then grand-canonical."""
    temperature: Annotated[Positive | None, Name("temperature at the start", "T_0", "energy")] = (
        None
    )
    """At [the start](method.md#the-start). Default: from the baths."""
    start: Literal["maxwell", "unpinned"] = "maxwell"
    """`maxwell`, or `unpinned`: all particles leave a disc with one energy, and the discs are at
    rest."""
    masses: Annotated[
        tuple[Positive, ...], Field(min_length=1, max_length=MAX_SPECIES), Name("mass", "m", "mass")
    ] = (1.0,)
    """One for each species."""


class Fields(Section):
    electric: Annotated[Signed, Name("electric field", "E", "energy/length")] = 0.0
    """The force along +x."""
    magnetic: Annotated[Signed, Name("magnetic field", "B", "mass/time")] = 0.0
    """qB/c, which is the cyclotron frequency at mass 1."""


class Schedule(Section):
    replicas: Annotated[int, Field(ge=1, le=limits.REPLICAS), Name("replicas")] = 500
    """Independent copies, at each point of a sweep."""
    warmup: Annotated[NonNegative | None, Name("warm-up", units="time")] = None
    """The time before the measurement. Default: [5 relaxation times](errors.md#the-warm-up)."""
    time: Annotated[Positive, Name("measured time", units="time")] = 2000.0
    """The measured time of each replica."""
    seed: Annotated[int, Field(ge=0, lt=2**63), Name("seed")] = 1
    """Independent runs need different seeds."""
    step: Annotated[Annotated[float, Field(gt=0)] | None, Name("step", units="time")] = None
    """The time between snapshots. The motion is exact at any step. Default: up to 5 mean free
    times, or 10 in single precision."""
    precision: Literal["double", "single"] = "double"
    """`double`, or [`single`](precision.md), which is faster and has narrower limits."""


class Sampling(Section):
    """The keys of `[measure]` that belong to no one measurement. Each of those adds its own."""

    slabs: Annotated[Bins | None, Name("slabs"), Role.DERIVED, Role.SIZE] = None
    """A profile has this many equal slices along x. Default: one for each column."""
    frames: Annotated[Bins | None, Name("frames"), Role.SIZE] = None
    """Keeps profiles and currents for this many stretches of time. With `run.warmup = 0` they show
    the relaxation."""
    per_replica: bool = True
    """`false` drops each replica's own values, to [save memory and
    disk](large-runs.md#memory-and-disk)."""

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...


class Onsager(Section):
    ensemble: Literal["bulk", "isolated"] = "bulk"
    """For a ring: `bulk`, or [`isolated`](onsager.md#bulk-or-isolated), with a fixed energy and
    number."""
    mu_over_t: Annotated[MuOverT, Name("absolute", "μ/T")] = 0.0
    """The absolute μ/T, for `zt` and `best_efficiency`."""
    temperature_step: Annotated[Step, Name("temperature step", "ΔT/T")] = 0.2
    """For `gradient`: the difference between the baths' temperatures, over their mean."""
    density_step: Annotated[Step, Name("density step", "Δρ/ρ")] = 0.4
    """For `gradient`: the difference between the reservoirs' densities, over their mean."""
    window: Annotated[
        Interval | None,
        Name("first lag of the fit", units="time"),
        Name("last lag of the fit", units="time"),
    ] = None
    """For `helfand`: `[low, high]`, the lags of the fit. Default: [from the
    data](onsager.md#the-window)."""
    modes: Annotated[
        tuple[Annotated[int, Field(ge=0, le=limits.DISCS)], ...],
        Field(min_length=1, max_length=MAX_MODES),
        Name("mode"),
    ] = (0, 1)
    """For `green-kubo`: numbers of waves along the ring. 0 is the total current."""
    plateau: Annotated[
        Interval | None,
        Name("lowest frequency of the fit", units="1/time"),
        Name("highest frequency of the fit", units="1/time"),
    ] = None
    """For `green-kubo`: `[low, high]`, the angular frequencies of the fit. Default: from the
    data."""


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
