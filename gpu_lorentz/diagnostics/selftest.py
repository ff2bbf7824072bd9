"""Runs every kernel variant on every backend and in every shape, and compares them."""

import platform
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial
from importlib import metadata
from typing import NamedTuple

import numpy as np

from ..analysis.trajectory import record_events
from ..backends.base import Backend
from ..backends.cuda.backend import CudaBackend
from ..backends.cuda.shapes import (
    LANES,
    MOST_WARPS,
    PLAIN,
    SHARED,
    TEAM_SHARED,
    TEAM_WARPS,
    Shape,
)
from ..backends.toolchain import compilers
from ..config.checking import changed
from ..config.reading import load_config
from ..config.schema import Config
from ..errors import BackendError, LorentzError
from ..execution.workers import advance_blocks
from ..measures import MEASUREMENTS
from ..model.keys import Settings
from ..native.source import VARIANTS, Variant
from ..plan.methods import method_named
from ..plan.plan import plan_for
from ..plan.run import Run
from ..state.block import Block
from ..version import __version__

# This is no multiple of a warp or of a pack of lanes, so the last one is partly filled.
_REPLICAS = 77
# Between them they have every operation.
_FORMULAS = {
    "wave": "cos(x) * sin(y) + exp(-energy / 300) - log(mass + 1) * (species != 0)",
    "bend": "where(1 <= abs(vx) < 30, sqrt(1 + min(vx, vy) ** 2), 1) / max(vy, 2) ** 0.3",
    "turn": "eta * spin**2 / 100 + (eta == 1)",
}
# How many events are held to the reference, and how closely. Each collision magnifies rounding.
_COMPARED_EVENTS = {"double": (60, 1e-7), "single": (20, 1e-2)}
# Shapes are tried on so few multiprocessors that a small ensemble needs a second round of blocks.
_MULTIPROCESSORS = 2
_PACKAGES = (
    "numpy numba xarray zarr cupy-cuda12x cupy-cuda13x nvidia-cuda-nvrtc-cu12 nvidia-cuda-nvrtc"
    " ziglang"
)


# Sections of a config, and dotted keys on top of those.
_Case = tuple[Settings, Settings]


class Check(NamedTuple):
    variant: Variant
    comparison: str
    fault: str | None


def _measuring_all(config: Config) -> Run:
    keys = {key: value for one in MEASUREMENTS for key, value in one.trial_keys(config).items()}
    return plan_for(changed(config, keys)).runs[0]


def _with_more_terminals(variant: Variant, cases: list[_Case], bath: Settings) -> list[_Case]:
    """The same cases, with spans and thermostats; and with side walls, unless flights are hops."""
    mirror, warm = {"kind": "mirror"}, {"kind": "thermal", "temperature": 120}
    probe = warm if variant.tracers else bath | {"alpha": 8}  # stays end at the ends
    additions: list[Settings] = [
        {"left.span": [0.5, 4], "thermostat.temperature": 130, "thermostat.coupling": 0.7},
        {"right.span": [1, 3]},
        {"left.span": [2, 5], "thermostat.temperature": [0, 110, 120, 200]},
        {"thermostat.temperature": 150},
        {"thermostat.temperature": [90, 0, 0, 0]},
    ]
    sides: list[Settings] = [
        {"bottom": probe | {"span": [1, 5]}, "top": warm},
        {"bottom": mirror, "top": warm if variant.tracers else bath},
        {},
        {"bottom": mirror, "top": mirror},
        {"bottom": warm | {"span": [0, 3]}, "top": probe | {"span": [4, 7]}},
    ]
    return [
        (walls | (own if variant.flight != "lattice" else {}), more | added)
        for (walls, more), added, own in zip(cases, additions, sides, strict=True)
    ]


def runs_for(variant: Variant) -> list[Run]:
    """Small runs for one variant, which between them use every wall, start and tally."""

    def each(value: float) -> list[float] | float:
        return [value, value] if variant.mixture else value

    common: Settings = {
        "channel": {"discs": 8, "eta": [1, 0.5, 0, 2], "spacing": 2.5},
        "gas": {"masses": [1, 3] if variant.mixture else [1]},
        "field": {"electric": -2, "magnetic": 6} if variant.flight == "curved" else {},
        "run": {"replicas": _REPLICAS, "warmup": 0, "time": 20, "precision": variant.precision},
        "measure": {"distributions": ["vx", "speed", "spin", "energy", "number"], "bins": 8},
    }
    common["measure"] |= {"map": [5, 3], "observables": _FORMULAS}
    if variant.tracers:
        common["measure"] |= {"tracers": True}
        common["measure"]["distributions"].append("free_path")
    if variant.flight == "lattice":
        del common["channel"]["spacing"]
    if variant.general:
        common["channel"] |= {"discs": 12, "rows": 3}
    if variant.general and variant.flight != "lattice":
        common["channel"] |= {"spacing": 2.2, "radius": [1, 0.5, 0.8, 0.97]}
        common["disorder"] = {"vacancies": 0.15}
        common["run"]["time"] = 30  # for as many steps, with longer flights
    bath = {"temperature": 100, "density": each(0.8)}
    ring = {"left": {"kind": "periodic"}, "right": {"kind": "periodic"}}
    closed = {"gas.particles": each(10), "gas.temperature": 150}
    stays = {"measure.distributions": [*common["measure"]["distributions"], "residence_time"]}
    stays = stays if variant.tracers else {}
    cases: list[_Case] = [
        ({"left": bath, "right": bath | {"alpha": 8}}, {"measure.entropy_window": 2} | stays),
        (
            {"left": bath, "right": bath | {"temperature": 200}},
            {"run.warmup": 3, "measure.frames": 4} | stays,
        ),
        ({"left": {"kind": "thermal", "temperature": 90}, "right": {"kind": "mirror"}}, closed),
        ({"left": {"kind": "mirror"}, "right": {"kind": "mirror"}}, closed | {"measure.frames": 2}),
        (ring, closed | {"gas.start": "unpinned", "field.electric": 0}),
    ]
    if variant.terminals:
        cases = _with_more_terminals(variant, cases, bath)
    runs = [_measuring_all(load_config(common | walls, more)) for walls, more in cases]
    if variant.terminals:  # the rings of these methods have no terminals
        return runs
    for method, setting in (("helfand", "onsager.window"), ("green-kubo", "onsager.plateau")):
        more = {"gas.density": each(0.6), "gas.temperature": 150, "field.electric": 0}
        more |= {"run.step": 0.05, setting: [0.5, 2]}
        config = plan_for(load_config(common | ring, more)).runs[0].config
        runs.append(Run(config, 0, method_named(method)))
    return runs


def _changed(run: Run, changes: Settings) -> Run:
    return replace(run, config=changed(run.config, changes))


def run_for_shapes(variant: Variant, lanes: int) -> Run:
    """A run of two short steps, with a queue deeper than its top, and rare and routine events."""
    config = runs_for(variant)[0].config
    changes: Settings = {
        "channel.discs": 24,
        "channel.eta": 0.7,
        "channel.radius": None,
        "run.replicas": 2 * _MULTIPROCESSORS * MOST_WARPS * lanes - 1,
        "run.step": 0.05,
        "run.time": 0.1,
        "measure.entropy_window": None,
    }
    return plan_for(load_config(config, changes)).runs[0]


def run_for_teams(variant: Variant) -> Run:
    """The same, with particles enough for the largest team to keep its keys in global memory."""
    run = run_for_shapes(variant, 1)
    particles = [800 // run.species] * run.species
    return _changed(run, {"channel.discs": 480, "gas.particles": particles, "run.replicas": 2})


def _bits(backend: Backend, runs: list[Run]) -> list[bytes]:
    blocks = advance_blocks(backend, [Block(run, 0, run.replicas) for run in runs], np.inf)
    return [array.tobytes() for block in blocks for array in block.state or ()]


def _differing_bits(first: Backend, second: Backend, runs: list[Run]) -> str | None:
    pairs = list(zip(_bits(first, runs), _bits(second, runs), strict=True))
    differing = sum(ours != theirs for ours, theirs in pairs)
    return f"{differing} of {len(pairs)} arrays differ" if differing else None


_Trial = tuple[list[Run], list[Shape]]


def _trials_of_shapes(variant: Variant, has_teams: bool) -> list[_Trial]:
    """Every wall and tally in each kind of kernel, and every shape on a run that suits it."""
    teams = [Shape.of_team(warps, shared) for warps in TEAM_WARPS for shared in TEAM_SHARED]
    kernels = [PLAIN, Shape.of_team(1), Shape.of_team(4)] if has_teams else [PLAIN]
    trials = [([_changed(run, {"run.replicas": 2}) for run in runs_for(variant)], kernels)]
    for lanes in LANES:
        shapes = [Shape(lanes, MOST_WARPS, shared) for shared in SHARED]
        trials.append(([run_for_shapes(variant, lanes)], shapes))
    return trials + [([run_for_teams(variant)], teams)] * has_teams


def _differing_shapes(gpu: CudaBackend, judge: Backend, trials: list[_Trial]) -> str | None:
    faulty = []
    for runs, shapes in trials:
        expected = _bits(judge, runs)
        for shape in shapes:
            if _bits(gpu.with_shape(shape, _MULTIPROCESSORS), runs) != expected:
                faulty.append(str(shape))
    return f"{', '.join(dict.fromkeys(faulty))} differ" if faulty else None


def _differing_events(first: Backend, second: Backend, runs: list[Run]) -> str | None:
    """Compares the first events only: chaos soon parts trajectories that differ by rounding."""
    for number, run in enumerate(runs):
        events, tolerance = _COMPARED_EVENTS[run.config.run.precision]
        count = run.config.channel.discs + events
        ours = record_events(first, run, 0, range(4))[:count]
        in_double = _changed(run, {"run.precision": "double"})
        theirs = record_events(second, in_double, 0, range(4))[:count]
        if len(ours) != len(theirs):
            return f"case {number} has {len(ours)} events against {len(theirs)}"
        for name in ("kind", "serial", "disc", "time", "vx", "vy", "spin"):
            if not np.allclose(ours[name], theirs[name], rtol=0, atol=tolerance):
                return f"case {number} differs in {name}"
    return None


def _comparisons(
    backends: list[Backend], variant: Variant
) -> Iterator[tuple[str, Callable[[], str | None]]]:
    """Compares each backend with the last one of its family, and with the reference."""
    kernels = [backend for backend in backends if backend.family == "kernel"]
    has_several_gpus = sum(isinstance(one, CudaBackend) for one in kernels) > 1
    name = {
        one: one.device if has_several_gpus and isinstance(one, CudaBackend) else one.name
        for one in backends
    }
    runs = runs_for(variant)
    for one in kernels[:-1]:
        names = f"{name[one]} against {name[kernels[-1]]}"
        yield f"{names}, bit for bit", partial(_differing_bits, one, kernels[-1], runs)
    for one in kernels:
        if isinstance(one, CudaBackend):
            # Without a compiler for the host, the shapes are held to the GPU's own choice.
            has_teams = one.gpu.allows_teams and not variant.tracers
            trials = _trials_of_shapes(variant, has_teams)
            count = len({shape for _, shapes in trials for shape in shapes})
            manner = f"against {name[kernels[-1]]}, in {count} shapes"
            yield f"{name[one]} {manner}", partial(_differing_shapes, one, kernels[-1], trials)
        for judge in (backend for backend in backends if backend.family != "kernel"):
            names = f"{name[one]} against {name[judge]}"
            names += " in double" * (variant.precision == "single")
            yield f"{names}, event by event", partial(_differing_events, one, judge, runs)


def checks(backends: list[Backend], is_quick: bool = False) -> Iterator[Check]:
    """Every comparison, in every variant of the kernel or only in that of the default config."""
    for variant in VARIANTS[:1] if is_quick else VARIANTS:
        for comparison, compare in _comparisons(backends, variant):
            try:
                fault = compare()
            except LorentzError as error:
                fault = str(error)
            yield Check(variant, comparison, fault)


def versions() -> dict[str, str]:
    found = {"gpu-lorentz": __version__, "python": platform.python_version()}
    found["system"] = platform.platform()
    for name in _PACKAGES.split():
        with suppress(metadata.PackageNotFoundError):
            found[name] = metadata.version(name)
    with suppress(BackendError):
        for compiler in compilers():
            with suppress(BackendError):
                found.setdefault("compiler", compiler.version())
    return found
