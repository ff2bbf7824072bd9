"""Holds single precision to double, on independent runs of each."""

import argparse
import warnings
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

import gpu_lorentz


class Case(NamedTuple):
    settings: dict[str, Any]
    time: float  # of each of 512 replicas
    names: tuple[str, ...]
    method: str | None = None


_PROFILES = ("density", "temperature", "disc_temperature")
_ALL = (*_PROFILES, "particle_current", "energy_current")
_DRIVEN = {
    "channel.discs": 12,
    "left": {"temperature": 100, "density": 0.5},
    "right": {"temperature": 200, "density": 1.5},
}
_HEATED = {
    "channel.discs": 12,
    "left": {"kind": "thermal", "temperature": 100},
    "right": {"kind": "thermal", "temperature": 200},
    "gas.particles": 20,
}
_MIXED = {
    "gas.masses": [0.7, 3.3],
    "left": {"temperature": 100, "density": [0.3, 0.2]},
    "right": {"temperature": 200, "density": [0.7, 0.8]},
}
_RING = {
    "channel.discs": 32,
    "left": {"kind": "periodic"},
    "right": {"kind": "periodic"},
    "gas": {"density": 1.8, "temperature": 150},
}

CASES = {
    "two reservoirs": Case(_DRIVEN, 10_000, _ALL),
    "thermal walls": Case(_HEATED, 10_000, (*_PROFILES, "energy_current")),
    "a leaky wall, spacing 2.5": Case(
        _DRIVEN | {"right.alpha": 5, "channel.spacing": 2.5}, 10_000, _ALL
    ),
    "a mixture, η = 0.3": Case(_DRIVEN | _MIXED | {"channel.eta": 0.3}, 20_000, _ALL),
    "both fields": Case(_DRIVEN | {"field.electric": -5, "field.magnetic": 4}, 10_000, _ALL),
    "helfand": Case(_RING, 5000, ("onsager_reduced",), "helfand"),
    "green-kubo": Case(_RING, 8000, ("onsager_reduced",), "green-kubo"),
}


def both_precisions(case: Case, scale: float, replicas: int = 512) -> list[xr.Dataset]:
    """Single, then double."""
    results = []
    for seed, precision in enumerate(("single", "double"), 1):
        size = {"time": case.time * scale, "replicas": replicas}
        config = gpu_lorentz.load_config(
            case.settings | {"run": size | {"seed": seed, "precision": precision}}
        )
        options: dict[str, Any] = {"backend": "cpu", "progress": False}
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", gpu_lorentz.LorentzWarning)
            if case.method:
                results.append(gpu_lorentz.onsager(config, case.method, **options))  # type: ignore[arg-type]
            else:
                results.append(gpu_lorentz.run(config, **options))
    return results


def relative_differences(
    single: xr.Dataset, double: xr.Dataset, name: str
) -> tuple[np.ndarray, np.ndarray]:
    """The relative differences of single from double precision, and their standard errors."""
    error = np.hypot(single[f"{name}_sem"].values, double[f"{name}_sem"].values)
    exact = double[name].values
    return single[name].values / exact - 1, error / np.abs(exact)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.precision", description=__doc__)
    parser.add_argument("--scale", type=float, default=1.0, help="of each run's time")
    parser.add_argument("--replicas", type=int, default=512)
    given = parser.parse_args()
    print("| case | quantity | largest error | largest difference | in errors |")
    print("|---" * 5 + "|")
    for label, case in CASES.items():
        results = both_precisions(case, given.scale, given.replicas)
        for name in case.names:
            difference, error = np.abs(relative_differences(results[0], results[1], name))
            figures = (
                f"{error.max():.3%} | {difference.max():.3%} | {(difference / error).max():.1f}"
            )
            print(f"| {label} | {name} | {figures} |", flush=True)


if __name__ == "__main__":
    main()
