"""Every config key, its range, and the rules between keys. docs/config.md is the manual."""

import math
from collections.abc import Callable
from typing import Annotated, Any, Literal, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Discriminator,
    Field,
    Tag,
    model_serializer,
    model_validator,
)

from ..errors import InputError
from ..native.layout import MAX_MODES, MAX_SPECIES
from . import limits
from .completing import DEFAULT_ROWS, DRAWN, WALL_KEYS, Complete, completed
from .keys import Settings, tidy

CRITICAL_SPACING = 4 / math.sqrt(3)


def _zero_or_resolvable(eta: float) -> float:
    if 0 < eta < limits.SMALLEST:
        raise ValueError(f"must be 0 or at least {limits.SMALLEST:g}")
    return eta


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


def _few_enough_cells(grid: tuple[int, int]) -> tuple[int, int]:
    if math.prod(grid) > limits.CELLS:
        raise ValueError(f"must have at most {limits.CELLS:,} cells")
    return grid


def _count_or_all(value: Any) -> Any:
    if isinstance(value, str) and not (value == "all" or value.strip().isdecimal()):
        raise ValueError("must be a whole number or 'all'")
    return value


T = TypeVar("T")
OneOrMany = Annotated[
    Annotated[T, Tag("<one>")] | Annotated[tuple[T, ...], Field(min_length=1), Tag("<many>")],
    Discriminator(lambda value: "<many>" if isinstance(value, list | tuple) else "<one>"),
]
Positive = Annotated[float, Field(gt=0), Field(ge=limits.SMALLEST, le=limits.LARGEST)]
NonNegative = Annotated[float, Field(ge=0, le=limits.LARGEST)]
Signed = Annotated[float, Field(ge=-limits.LARGEST, le=limits.LARGEST)]
MuOverT = Annotated[float, Field(ge=-200, le=200)]
Bins = Annotated[int, Field(ge=1, le=limits.BINS)]
Interval = Annotated[tuple[NonNegative, NonNegative], AfterValidator(_ascending)]
Step = Annotated[float, Field(ge=-1, le=1), AfterValidator(_not_zero)]
DiscCount = Annotated[int, Field(ge=1, le=limits.DISCS)]
Share = Annotated[float, Field(ge=0, le=1)]
Eta = Annotated[NonNegative, AfterValidator(_zero_or_resolvable)]
Spacing = Annotated[
    float, Field(ge=limits.LEAST_SPACING, le=limits.SPACING), AfterValidator(_snap_to_critical)
]
Distribution = Literal["vx", "speed", "spin", "energy", "number", "free_path", "residence_time"]
Exponents = Annotated[
    Annotated[int, Field(ge=1), Tag("<one>")] | Annotated[Literal["all"], Tag("<many>")],
    Discriminator(lambda value: "<many>" if isinstance(value, str) and value == "all" else "<one>"),
    BeforeValidator(_count_or_all),
]


def as_tuple(value: T | tuple[T, ...]) -> tuple[T, ...]:
    return value if isinstance(value, tuple) else (value,)


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, defer_build=True)


class Channel(Section):
    discs: DiscCount = 30
    columns: DiscCount | None = None
    rows: DiscCount = DEFAULT_ROWS
    eta: OneOrMany[Eta] = 1.0
    radius: OneOrMany[Share] = 1.0
    spacing: Spacing = CRITICAL_SPACING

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
    radius: Annotated[tuple[Share, Share], AfterValidator(_not_descending)] | None = None
    eta: Annotated[tuple[Eta, Eta], AfterValidator(_not_descending)] | None = None
    vacancies: Share | None = None

    @property
    def is_given(self) -> bool:
        return (self.radius, self.eta, self.vacancies) != (None, None, None)


class Wall(Section):
    kind: Literal["reservoir", "thermal", "mirror", "periodic"] = "reservoir"
    temperature: Positive | None = None
    density: OneOrMany[NonNegative] | None = None
    mu_over_t: OneOrMany[MuOverT] | None = None
    alpha: Positive | None = None


class Gas(Section):
    particles: OneOrMany[Annotated[int, Field(ge=0, le=limits.PARTICLES)]] | None = None
    density: OneOrMany[NonNegative] | None = None
    temperature: Positive | None = None
    start: Literal["maxwell", "unpinned"] = "maxwell"
    masses: Annotated[tuple[Positive, ...], Field(min_length=1, max_length=MAX_SPECIES)] = (1.0,)


class Fields(Section):
    electric: Signed = 0.0
    magnetic: Signed = 0.0


class Schedule(Section):
    replicas: Annotated[int, Field(ge=1, le=limits.REPLICAS)] = 500
    warmup: NonNegative | None = None
    time: Positive = 2000.0
    seed: Annotated[int, Field(ge=0, lt=2**63)] = 1
    step: Annotated[float, Field(gt=0)] | None = None
    precision: Literal["double", "single"] = "double"


class Measure(Section):
    slabs: Bins | None = None
    frames: Bins | None = None
    map: Annotated[tuple[Bins, Bins], AfterValidator(_few_enough_cells)] | None = None
    distributions: tuple[Distribution, ...] = ()
    bins: Annotated[int, Field(ge=2, le=limits.BINS)] = 60
    max_energy: Annotated[float, Field(gt=0)] | None = None
    max_number: Annotated[int, Field(ge=1, le=2 * limits.PARTICLES)] | None = None
    entropy_window: Positive | None = None
    max_entropy: Annotated[float, Field(gt=0)] | None = None
    tracers: bool = False
    max_free_path: Positive | None = None
    max_residence_time: Positive | None = None
    exponents: Exponents | None = None
    per_replica: bool = True


class Onsager(Section):
    ensemble: Literal["bulk", "isolated"] = "bulk"
    mu_over_t: MuOverT = 0.0
    temperature_step: Step = 0.2
    density_step: Step = 0.4
    window: Interval | None = None
    modes: Annotated[
        tuple[Annotated[int, Field(ge=0, le=limits.DISCS)], ...],
        Field(min_length=1, max_length=MAX_MODES),
    ] = (0, 1)
    plateau: Interval | None = None


class Config(Section):
    """A checked config, which cannot be changed. `load_config` makes one, or a changed copy.

    Args:
        **sections: Each section of the config as a dict. They become attributes.

    Raises:
        ValueError: If a key is unknown or has a wrong value. `load_config` words that more plainly.

    Example:
        >>> gpu_lorentz.Config(run={"time": 100}).run.time
        100.0
    """

    channel: Channel = Field(default_factory=Channel)
    disorder: Disorder = Field(default_factory=Disorder)
    left: Wall = Field(default_factory=Wall)
    right: Wall = Field(default_factory=Wall)
    gas: Gas = Field(default_factory=Gas)
    field: Fields = Field(default_factory=Fields)
    run: Schedule = Field(default_factory=Schedule)
    measure: Measure = Field(default_factory=Measure)
    onsager: Onsager = Field(default_factory=Onsager)
    sweep: dict[str, Any] = Field(default_factory=dict)

    @property
    def walls(self) -> tuple[Wall, Wall]:
        return self.left, self.right

    @property
    def reservoirs(self) -> list[Wall]:
        return [wall for wall in self.walls if wall.kind == "reservoir"]

    def to_dict(self) -> Settings:
        """The settings as plain data, without those that are unset."""
        return self.model_dump(mode="json", exclude_none=True)

    @model_serializer(mode="wrap")
    def _without_what_is_drawn(self, dump: Callable[[Self], Settings]) -> Settings:
        """Leaves out the default radius or η where replicas draw their own, since it never ran."""
        settings = dump(self)
        for name in DRAWN:
            if getattr(self.disorder, name):
                settings.get("channel", {}).pop(name, None)
        return settings

    @model_validator(mode="before")
    @classmethod
    def _complete(cls, given: Any) -> Any:
        return given if isinstance(given, Complete) else completed(tidy(given))

    @model_validator(mode="after")
    def _check_together(self) -> Self:
        _check_lattice(self)
        _check_radii(self)
        for side, wall in zip(("left", "right"), self.walls, strict=True):
            _check_wall(side, wall, len(self.gas.masses))
        _check_start(self)
        _check_measures(self)
        return self


def value_of(config: Config, key: str) -> Any:
    """The value of a dotted key, or None if it is unset."""
    section, name, *index = key.split(".")
    value = getattr(getattr(config, section), name)
    return value[int(index[0])] if index and value is not None else value


def length_key(config: Config) -> str:
    """The key by which this config gives the channel's length."""
    return "channel.columns" if config.channel.columns else "channel.discs"


def flat_settings(config: Config) -> Settings:
    """The config's values by dotted key, without the sweep and the keys that are unset."""
    sections = config.model_dump(mode="json", exclude_none=True, exclude={"sweep"})
    return {
        f"{section}.{name}": table[name] for section, table in sections.items() for name in table
    }


_DEFAULTS = {
    f"{section}.{name}": field.default
    for section, table in Config.model_fields.items()
    for name, field in getattr(table.annotation, "model_fields", {}).items()
}


def known_keys() -> list[str]:
    return list(_DEFAULTS)


def is_set(config: Config, key: str) -> bool:
    """Whether a key has another value than its default."""
    return value_of(config, key) != _DEFAULTS[key]


def _check_lattice(config: Config) -> None:
    channel = config.channel
    columns, rest = divmod(channel.discs, channel.rows)
    if rest:
        whole = "even" if channel.rows == 2 else f"a multiple of {channel.rows}"
        raise InputError(
            f"channel.discs: must be {whole}, since a column holds channel.rows = {channel.rows} "
            f"discs (got {channel.discs}). Or give channel.columns in its place."
        )
    periodic = [wall.kind == "periodic" for wall in config.walls]
    if periodic[0] != periodic[1]:
        raise InputError("left.kind, right.kind: both walls must be periodic, or neither")
    if periodic[0] and columns % 2:
        raise InputError(
            f"{length_key(config)}: periodic ends need an even number of columns, "
            f"so a multiple of {2 * channel.rows} discs, not {channel.discs}"
        )
    for name in DRAWN:
        values = getattr(channel, name)
        if isinstance(values, tuple) and len(values) not in (columns, channel.discs):
            raise InputError(
                f"channel.{name}: a list needs one value per column ({columns}) or per disc "
                f"({channel.discs}), not {len(values)}. To sweep it, set sweep.channel.{name}."
            )
        if getattr(config.disorder, name) and is_set(config, f"channel.{name}"):
            raise InputError(f"channel.{name}, disorder.{name}: give only one of them")


def _check_radii(config: Config) -> None:
    spacing, drawn = config.channel.spacing, config.disorder.radius
    key = "disorder.radius" if drawn else "channel.radius"
    radii = [
        radius for radius in (drawn[1:] if drawn else as_tuple(config.channel.radius)) if radius
    ]
    if spacing <= 2 * max(radii, default=0):
        raise InputError(
            f"channel.spacing: must be greater than {2 * max(radii):g}, twice the largest "
            f"{key}, or discs could touch (got {spacing:g})"
        )
    if min(radii, default=math.inf) < spacing / limits.SPACING:
        raise InputError(
            f"{key}: must be 0, or at least channel.spacing / {limits.SPACING:g} = "
            f"{spacing / limits.SPACING:.3g} (got {min(radii):g})"
        )
    if config.gas.start == "unpinned" and (not radii or config.disorder.vacancies == 1):
        raise InputError("gas.start: unpinned starts particles on discs, and every site is empty")


def _check_per_species(key: str, value: Any, species: int) -> None:
    if value is not None and len(as_tuple(value)) != species:
        raise InputError(f"{key}: needs one value for each of gas.masses, which has {species}")


def _check_wall(side: str, wall: Wall, species: int) -> None:
    for name in WALL_KEYS["reservoir"]:
        if getattr(wall, name) is not None and name not in WALL_KEYS[wall.kind]:
            raise InputError(f"{side}.{name}: a {wall.kind} wall has none")
    if "temperature" in WALL_KEYS[wall.kind] and wall.temperature is None:
        raise InputError(f"{side}.temperature: a {wall.kind} wall needs one")
    if wall.kind == "reservoir" and (wall.density is None) == (wall.mu_over_t is None):
        raise InputError(f"{side}.density, {side}.mu_over_t: a reservoir needs exactly one of them")
    _check_per_species(f"{side}.density", wall.density, species)
    _check_per_species(f"{side}.mu_over_t", wall.mu_over_t, species)


def _check_measures(config: Config) -> None:
    measure, has_bath = config.measure, any(wall.temperature for wall in config.walls)
    if measure.entropy_window and not has_bath:
        raise InputError("measure.entropy_window: needs a reservoir or a thermal wall")
    if "residence_time" in measure.distributions and not config.reservoirs:
        raise InputError("measure.distributions: residence_time needs a reservoir")
    if not measure.exponents:
        return
    if has_bath:
        raise InputError(
            "left.kind, right.kind: Lyapunov exponents (measure.exponents) need an isolated "
            "channel, with periodic or mirror ends. `gpu-lorentz init chaos` writes one."
        )
    if not sum(as_tuple(config.gas.particles or 0)):
        advice = "" if config.gas.density is None else " Give it in the place of gas.density."
        raise InputError(
            "gas.particles: Lyapunov exponents (measure.exponents) need the same number in all "
            f"replicas, and at least one.{advice}"
        )
    if config.run.precision == "single":
        raise InputError('run.precision: Lyapunov exponents (measure.exponents) need "double"')


def _check_start(config: Config) -> None:
    gas = config.gas
    _check_per_species("gas.particles", gas.particles, len(gas.masses))
    _check_per_species("gas.density", gas.density, len(gas.masses))
    if gas.particles is not None and gas.density is not None:
        raise InputError("gas.particles, gas.density: give only one of them")
    if gas.particles is None and gas.density is None and not config.reservoirs:
        raise InputError("gas.particles: is needed where no wall is a reservoir, or gas.density")
    if gas.temperature is None and not any(wall.temperature for wall in config.walls):
        raise InputError("gas.temperature: is needed where no wall has a temperature")
