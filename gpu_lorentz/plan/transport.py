"""The runs that each method of measuring the Onsager matrix derives from one config."""

import math
from dataclasses import dataclass

import numpy as np

from ..config.keys import Settings
from ..config.reading import load_config
from ..config.schema import Config
from ..errors import InputError
from ..native.layout import CYCLES_PER_SEGMENT
from . import baths, portable, scales
from .geometry import Geometry, disc_etas
from .resolve import resolve
from .run import Method, Run

DRIVES = ("thermal", "chemical")

_HELFAND_WINDOW = (15, 35)  # in mean free times
_MOST_LAGS = 2000
# The first wave of a shorter channel relaxes too fast to leave a plateau.
_GREEN_KUBO_COLUMNS = 48
_PLATEAU_TOP = 0.05  # of the collision rate of one particle
_PLATEAU_OVER_KNEE = 10


@dataclass(frozen=True)
class MeanState:
    temperature: float
    density: float


def mean_state(config: Config) -> MeanState:
    named = [wall.temperature for wall in config.walls if wall.temperature]
    named = named or baths.temperatures(config)
    reservoirs = [
        sum(baths.densities(wall, 1)) for wall in config.walls if wall.kind == "reservoir"
    ]
    densities = reservoirs or [baths.expected_particles(config) / Geometry.of(config).free_area]
    return MeanState(sum(named) / len(named), sum(densities) / len(densities))


def _gradient_runs(config: Config, state: MeanState) -> list[Config]:
    """One run with equal μ/T at both ends, and one with equal T."""
    onsager, runs = config.onsager, []
    # With μ/T fixed, the density is proportional to the temperature.
    for heat, crowding in ((onsager.temperature_step,) * 2, (0, onsager.density_step)):
        settings: Settings = {"gas.particles": None, "gas.temperature": None, "gas.start": None}
        for side, half in (("left", -0.5), ("right", 0.5)):
            settings |= {
                f"{side}.kind": "reservoir",
                f"{side}.temperature": state.temperature * (1 + half * heat),
                f"{side}.density": state.density * (1 + half * crowding),
                f"{side}.alpha": None,
            }
        runs.append(resolve(load_config(config, settings)))
    return runs


def _isolated_ring(config: Config, state: MeanState, fewest_columns: int) -> Config:
    """Copies of the channel, joined end to end."""
    geometry = Geometry.of(config)
    columns = max(geometry.columns, fewest_columns)
    settings: Settings = {"run.warmup": None}
    if isinstance(config.channel.eta, tuple):
        copies = math.ceil(columns / geometry.columns)
        copies += copies * geometry.columns % 2
        columns = copies * geometry.columns
        settings["channel.eta"] = np.tile(disc_etas(config), copies)
    ring = Geometry(columns + columns % 2, geometry.spacing)
    settings |= {
        "channel.discs": 2 * ring.columns,
        "left.kind": "periodic",
        "right.kind": "periodic",
        "gas.particles": max(round(state.density * ring.free_area), 1),
        "gas.temperature": state.temperature,
        "measure.entropy_window": None,
    }
    return load_config(config, settings)


def _helfand_run(config: Config) -> Config:
    free_time = scales.longest_free_time(config)
    window = config.onsager.window or [portable.rounded(n * free_time) for n in _HELFAND_WINDOW]
    if config.run.time < 2 * window[1]:
        raise InputError(
            f"run.time: helfand needs at least {2 * window[1]:g}, twice onsager.window"
        )
    step = (window[1] - window[0]) / 4
    if config.field.magnetic:
        step = min(step, math.pi / 2 * config.gas.masses[0] / abs(config.field.magnetic))
    step = max(min(step, 5 * free_time), window[1] / _MOST_LAGS)
    config = resolve(load_config(config, {"onsager.window": window}), step)
    step = Run(config, 0).step
    if not 3 * step <= window[1] - window[0] or window[1] > 2 * _MOST_LAGS * step:
        raise InputError(f"onsager.window: must span 3 to {_MOST_LAGS} steps of {step:.3g}")
    return config


def plateau_modes(config: Config, plateau: tuple[float, float]) -> list[int]:
    """The longest wave whose knee lies well below the plateau, or else the total current."""
    modes = sorted(config.onsager.modes)
    clear = [mode for mode in modes if mode and _above_knee(config, mode) <= plateau[0] * 1.06]
    return clear[:1] or modes[:1]


def _above_knee(config: Config, mode: int) -> float:
    """Below its relaxation rate a wave's spectrum falls away. Heat spreads at about 5 D."""
    wave_number = 2 * math.pi * mode / Geometry.of(config).length
    return _PLATEAU_OVER_KNEE * 5 * scales.diffusion(config) * wave_number**2


def _default_plateau(config: Config) -> tuple[float, float]:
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
    plateau = config.onsager.plateau or _default_plateau(config)
    step = min(scales.shortest_free_time(config), 1 / plateau[1])
    config = resolve(load_config(config, {"onsager.plateau": plateau}), step)
    frequencies = Run(config, 0, "green-kubo").frequencies
    if not np.any((plateau[0] <= frequencies) & (frequencies <= plateau[1])):
        needed = 3 * math.pi * CYCLES_PER_SEGMENT / plateau[1]
        raise InputError(
            f"run.time, onsager.plateau: no frequency lies between {plateau[0]:g} and "
            f"{plateau[1]:g}; it takes a time of {needed:.3g} and a range of half an octave"
        )
    return config


def derive(config: Config, method: Method) -> list[Config]:
    """The resolved configs that `method` runs."""
    if len(config.gas.masses) > 1:
        raise InputError("gas.masses: the Onsager matrix is defined here for one species")
    state = mean_state(config)
    if not state.density:
        raise InputError("gas.particles, left.density: an empty channel has no transport")
    config = load_config(config, {"field.electric": 0})
    if method == "gradient":
        return _gradient_runs(config, state)
    if not baths.is_periodic(config):
        config = _isolated_ring(config, state, _GREEN_KUBO_COLUMNS if method == "green-kubo" else 2)
    if config.run.warmup is None and config.gas.start == "maxwell":
        config = load_config(config, {"run.warmup": 0})  # that start is the equilibrium itself
    return [_helfand_run(config) if method == "helfand" else _green_kubo_run(config)]


def describe(config: Config) -> str:
    """A derived run, in a line."""
    if baths.is_periodic(config):
        return (
            f"an isolated periodic channel of {config.channel.discs} discs, with "
            f"{baths.expected_particles(config):g} particles at T = {config.gas.temperature:g}"
        )
    left, right = (f"T = {wall.temperature:g}, density {wall.density:.4g}" for wall in config.walls)
    return f"{config.channel.discs} discs between reservoirs at {left} and {right}"
