"""The runs that each method of measuring the Onsager matrix derives from one config.

`gradient` runs a channel between reservoirs twice, once for each drive: a step in T, and one in
μ/T. The equilibrium methods run a ring, which is a channel with periodic ends.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..config import limits
from ..config.completing import SIDES, wall_keys
from ..config.keys import Settings
from ..config.reading import load_config
from ..config.schema import Config, as_tuple, length_key
from ..errors import InputError
from ..model import portable, scales
from ..model.discs import disc_etas
from ..model.geometry import Geometry
from ..model.start import expected_particles
from ..model.terminals import is_periodic, reservoirs_of, temperatures
from ..native.layout import CYCLES_PER_SEGMENT
from .precision import BeyondSingleError
from .resolve import resolve
from .run import Method, Run

DRIVES = ("thermal", "chemical")

# A first guess at the Helfand window, in mean free times. It sets the step and the shortest run.
_FIRST_WINDOW = (15, 35)
_MOST_LAGS = 2000
_FEWEST_STEPS = 8
# The fewest columns of a Green–Kubo ring. In a shorter one even the longest wave relaxes too fast
# to leave a plateau in its spectrum.
_GREEN_KUBO_COLUMNS = 48
_PLATEAU_TOP = 0.05  # the plateau's highest frequency, over one particle's collision rate
_PLATEAU_OVER_KNEE = 10
# A ring for the bulk is lengthened until it holds this many particles on average, since empty
# replicas measure nothing.
_ENOUGH_PARTICLES = 4
_LONGEST_THIN_RING = 4096  # in columns: a ring is lengthened no further for that reason
_DENSITY_TOLERANCE = 0.01  # relative; an isolated ring must hold a whole number of particles


@dataclass(frozen=True)
class MeanState:
    temperature: float
    density: float


def mean_state(config: Config) -> MeanState:
    named = [wall.temperature for wall in config.walls if wall.temperature]
    named = named or temperatures(config)
    densities = [sum(reservoir.density) for reservoir in reservoirs_of(config)]
    if not densities and config.gas.density is not None:
        densities = [sum(as_tuple(config.gas.density))]
    densities = densities or [expected_particles(config) / Geometry.of(config).free_area]
    return MeanState(sum(named) / len(named), sum(densities) / len(densities))


def _gradient_runs(config: Config, state: MeanState) -> list[Config]:
    """The configs of the two drives: one with equal μ/T at both ends, and one with equal T."""
    onsager, runs = config.onsager, []
    # With μ/T fixed, the density is proportional to the temperature.
    for heat, crowding in ((onsager.temperature_step,) * 2, (0, onsager.density_step)):
        settings: Settings = dict.fromkeys(
            ("gas.particles", "gas.density", "gas.temperature", "gas.start")
        )
        for side, half in zip(SIDES, (-0.5, 0.5), strict=True):
            settings |= {
                f"{side}.kind": "reservoir",
                f"{side}.temperature": state.temperature * (1 + half * heat),
                f"{side}.density": state.density * (1 + half * crowding),
                f"{side}.alpha": None,
            }
        runs.append(resolve(load_config(config, settings)))
    return runs


def _patterns(config: Config) -> dict[str, tuple[float, ...]]:
    given = {"channel.eta": config.channel.eta, "channel.radius": config.channel.radius}
    return {key: values for key, values in given.items() if isinstance(values, tuple)}


def _ring_columns(config: Config, state: MeanState, method: Method) -> int:
    """The fewest columns of a ring that holds whole patterns and suits the method and density."""
    geometry = Geometry.of(config)
    per_column = state.density * geometry.column_area
    period = math.lcm(geometry.columns if _patterns(config) else 1, 2)
    fewest: float = max(geometry.columns, _GREEN_KUBO_COLUMNS if method == "green-kubo" else 2)
    if config.onsager.ensemble == "bulk":
        fewest = max(fewest, min(_ENOUGH_PARTICLES / per_column, _LONGEST_THIN_RING))
    shortest = period * math.ceil(fewest / period)
    if config.onsager.ensemble == "bulk":
        return shortest
    for columns in range(shortest, limits.DISCS // geometry.rows + 1, period):
        particles = columns * per_column
        if abs(round(particles) - particles) <= _DENSITY_TOLERANCE * particles:
            return columns
    raise InputError(
        f"onsager.ensemble: no isolated ring of up to {limits.DISCS:,} discs has a density of "
        f"{state.density:g}; take `bulk`"
    )


def _joined(config: Config, state: MeanState, method: Method) -> Config:
    """The config of a ring made from copies of the channel, joined end to end."""
    geometry, columns = Geometry.of(config), _ring_columns(config, state, method)
    discs = columns * geometry.rows
    settings: Settings = {
        length_key(config): columns if config.channel.columns else discs,
        **{f"{side}.kind": "periodic" for side in SIDES},
        "gas.density": state.density,
        "gas.temperature": state.temperature,
        "run.warmup": None,
        "measure.entropy_window": None,
    }
    for key, values in _patterns(config).items():
        settings[key] = np.resize(geometry.by_disc(values), discs)
    return load_config(config, settings)


def _ring(config: Config, state: MeanState, method: Method) -> Config:
    if not is_periodic(config):
        config = _joined(config, state, method)
    settings: Settings = {"gas.density": state.density}
    if config.onsager.ensemble == "isolated":
        particles = round(state.density * Geometry.of(config).free_area)
        if not particles:
            raise InputError("gas.density: leaves this isolated ring empty; lengthen it")
        settings = {"gas.particles": particles}
    elif disc_etas(config).any():
        settings["gas.start"] = "maxwell"
    # The particles are independent and have one speed, so there is nothing to draw.
    elif config.gas.start == "unpinned":
        settings = {}
    if config.run.warmup is None and settings.get("gas.start", config.gas.start) == "maxwell":
        settings["run.warmup"] = 0  # that start is the equilibrium itself
    return load_config(config, settings)


def _helfand_run(config: Config) -> Config:
    free_time = scales.longest_free_time(config)
    window = config.onsager.window or [portable.rounded(n * free_time) for n in _FIRST_WINDOW]
    if config.run.time < 2 * window[1]:
        raise InputError(f"run.time: helfand needs at least {2 * window[1]:g}, twice its window")
    step = (window[1] - window[0]) / 4
    if config.field.magnetic:
        step = min(step, math.pi / 2 * config.gas.masses[0] / abs(config.field.magnetic))
    config = resolve(config, max(min(step, 5 * free_time), window[1] / _MOST_LAGS))
    run = Run(config, 0, "helfand")
    if run.steps < _FEWEST_STEPS and not config.onsager.window:
        raise InputError(f"run.step: helfand needs at least {_FEWEST_STEPS} steps in run.time")
    if not config.onsager.window:
        return config
    if not 3 * run.step <= window[1] - window[0] or window[1] > 2 * _MOST_LAGS * run.step:
        raise InputError(f"onsager.window: must span 3 to {_MOST_LAGS} steps of {run.step:.3g}")
    lags = max(round(window[0] / run.step), 1), run.lags
    whole = [portable.rounded(lag * run.step, 15) for lag in lags]
    return load_config(config, {"onsager.window": whole})


def plateau_modes(config: Config, plateau: tuple[float, float]) -> list[int]:
    """The mode to read: the longest wave whose knee is well below the plateau, else the lowest.

    The knee is a wave's relaxation rate. Mode 0 is the total current, which has none.
    """
    modes = sorted(config.onsager.modes)
    clear = [mode for mode in modes if mode and _above_knee(config, mode) <= plateau[0] * 1.06]
    return clear[:1] or modes[:1]


def _above_knee(config: Config, mode: int) -> float:
    """The lowest frequency that is well above a wave's knee, its relaxation rate 5 D k².

    Below the knee the wave's spectrum falls away. Heat spreads at about 5 D.
    """
    wave_number = 2 * math.pi * mode / Geometry.of(config).length
    return _PLATEAU_OVER_KNEE * 5 * scales.diffusion(config) * wave_number**2


def _first_plateau(config: Config) -> tuple[float, float]:
    """The plateau's frequencies, guessed from the geometry. They set the step and least time."""
    top = _PLATEAU_TOP / scales.longest_free_time(config)
    lows = [_above_knee(config, mode) for mode in sorted(config.onsager.modes)]
    usable = [low for low in lows if 0 < low < top / 2] or [low for low in lows if low == 0]
    if not usable:
        raise InputError(
            "onsager.modes: the channel is too short for these waves to have a plateau; "
            "add mode 0, lengthen the channel or set onsager.plateau"
        )
    return portable.rounded(max(usable[0], top / 10)), portable.rounded(top)


def _green_kubo_run(config: Config) -> Config:
    plateau = config.onsager.plateau or _first_plateau(config)
    step = min(scales.shortest_free_time(config), 1 / plateau[1])
    config = resolve(config, step)
    frequencies = Run(config, 0, "green-kubo").frequencies
    if not np.any((plateau[0] <= frequencies) & (frequencies <= plateau[1])):
        needed = 3 * math.pi * CYCLES_PER_SEGMENT / plateau[1]
        raise InputError(
            f"run.time, onsager.plateau: no frequency lies between {plateau[0]:g} and "
            f"{plateau[1]:g}; it takes a time of {needed:.3g} and a range of half an octave"
        )
    return config


def schedule_ring(config: Config, method: Method) -> Config:
    """Resolves a ring's config with the step that an equilibrium method needs."""
    return _helfand_run(config) if method == "helfand" else _green_kubo_run(config)


def derive(config: Config, method: Method) -> list[Config]:
    """The resolved configs that `method` runs."""
    if len(config.gas.masses) > 1:
        raise InputError("gas.masses: the Onsager matrix is defined here for one species")
    if method == "green-kubo" and len(set(config.onsager.modes)) < len(config.onsager.modes):
        raise InputError("onsager.modes: names a mode twice")
    state = mean_state(config)
    if not state.density:
        raise InputError(
            f"gas.particles, {wall_keys('density')}: an empty channel has no transport"
        )
    config = load_config(config, {"field.electric": 0, "measure.exponents": None})
    if method != "gradient" and "residence_time" in config.measure.distributions:
        raise InputError(f"measure.distributions: the ring of {method} has no residence_time")
    try:
        if method == "gradient":
            return _gradient_runs(config, state)
        return [schedule_ring(_ring(config, state, method), method)]
    except BeyondSingleError as error:
        raise InputError(f"In the run that {method} derives from the config, {error}") from None


def describe(config: Config) -> str:
    """A one-line description of a run that a method has derived."""
    if is_periodic(config):
        discs, particles = config.channel.discs, expected_particles(config)
        state = f"{particles:g} particles at T = {config.gas.temperature:g}"
        if config.gas.density is None:
            return f"an isolated periodic channel of {discs} discs, with {state}"
        return f"the bulk, from grand-canonical rings of {discs} discs with a mean of {state}"
    ends = (f"T = {wall.temperature:g}, density {wall.density:.4g}" for wall in config.walls)
    return f"{config.channel.discs} discs between reservoirs at {' and '.join(ends)}"
