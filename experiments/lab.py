"""Runs a study's configs at the chosen size, and keeps what the study makes of them."""

import json
import tomllib
import warnings
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

import gpu_lorentz

from .figures import panels_of
from .measured import Measured
from .record import Record

CONFIGS = Path(__file__).parent / "configs"

# `tiny` only shows that a study runs: its verdicts mean nothing.
SIZES = ("tiny", "quick", "paper")
_QUICK_SHARE = 1 / 16
# With fewer replicas the errors are themselves too uncertain for a test at 4σ.
_FEWEST_QUICK_REPLICAS = 64
_TINY_REPLICAS = 16
_TINY_TIME = 40.0


@dataclass(frozen=True)
class Result:
    data: xr.Dataset
    store: Path

    def __getitem__(self, name: str) -> Measured:
        return Measured(self.data[name].values[()], self.data[f"{name}_sem"].values[()])

    def derive(self, function: Callable[[xr.Dataset], Any]) -> Measured:
        """Any function of the averages, with an error that respects their correlations."""
        with np.errstate(all="ignore"):
            value, sem = gpu_lorentz.jackknife(self.store, function)
        return Measured(np.asarray(value)[()], np.asarray(sem)[()])

    @property
    def config(self) -> gpu_lorentz.Config:
        return gpu_lorentz.load_config(json.loads(self.data.attrs["config"]))

    @property
    def length(self) -> Any:
        return self.data["wall_x"].sel(side="right").values[()]


def seed_of(run: str) -> int:
    """Each run has a seed of its own, so that any two are independent, and nobody picks it."""
    return zlib.crc32(run.encode())


def _seeded(path: Path, run: str, changes: dict[str, Any]) -> gpu_lorentz.Config:
    config = gpu_lorentz.load_config(path, {**changes, "run.seed": seed_of(run)})
    if "seed" in tomllib.loads(path.read_text(encoding="utf-8")).get("run", {}):
        raise gpu_lorentz.InputError(f"{path}: remove run.seed. A run's name sets its seed.")
    return config


def _at_size(config: gpu_lorentz.Config, size: str) -> gpu_lorentz.Config:
    replicas = config.run.replicas
    if size == "quick":
        fewer = max(round(replicas * _QUICK_SHARE), min(replicas, _FEWEST_QUICK_REPLICAS))
        time = config.run.time
        # Between baths a shorter time only adds noise. A ring's lags and exponents need all of it.
        if config.left.kind in ("reservoir", "thermal"):
            time = min(time, round(time * replicas * _QUICK_SHARE / fewer, -1))
        return gpu_lorentz.load_config(config, {"run.replicas": fewer, "run.time": time})
    if size == "tiny":
        time = max(
            min(config.run.time, _TINY_TIME), *config.sweep.get("measure.entropy_window", [0])
        )
        tiny = {"run.replicas": _TINY_REPLICAS, "run.time": time, "run.warmup": 0}
        return gpu_lorentz.load_config(config, tiny)
    return config


def _check_size(result: Result, config: gpu_lorentz.Config) -> None:
    """A store never shrinks, so its numbers would not be those of a config that has."""
    stored, asked = result.config.run, config.run
    # The stored time is rounded to whole steps.
    if stored.replicas > asked.replicas or stored.time > 1.01 * asked.time:
        raise gpu_lorentz.InputError(
            f"{result.store} has more replicas or a longer time than its config now asks for. "
            "Remove it, or choose another --out."
        )


@dataclass
class Lab:
    record: Record
    folder: Path
    options: dict[str, Any] = field(default_factory=dict)  # for gpu_lorentz.run

    def run(
        self, name: str, method: Any = None, label: str = "", changes: dict[str, Any] | None = None
    ) -> Result:
        """Runs `configs/<name>.toml`, which is at paper size, or takes it up where it stopped.

        `method` is one of `onsager`'s, or "lyapunov". A variant has `changes` and a `label`.
        """
        run = f"{name}-{label}" if label else name
        config = _at_size(_seeded(CONFIGS / f"{name}.toml", run, changes or {}), self.record.size)
        store = self.folder / f"{run}.zarr"
        options: dict[str, Any] = {"out": store, "existing": "resume", **self.options}
        with warnings.catch_warnings(action="ignore", category=gpu_lorentz.LorentzWarning):
            if method == "lyapunov":  # which only the CPU measures
                options["backend"] = "auto"
                data = gpu_lorentz.lyapunov(config, **options)
            elif method:
                data = gpu_lorentz.onsager(config, method, **options)
            else:
                data = gpu_lorentz.run(config, **options)

        result = Result(data, store)
        _check_size(result, config)
        self.record.precisions[run] = config.run.precision
        self.record.collisions += float(data["collisions"].sum())
        said = json.loads(data.attrs["warnings"])
        if said and not config.measure.frames:  # a relaxation is meant to drift
            self.record.warnings[run] = said
        return result

    def conclude(self, result: str, answer: str = "") -> None:
        """Both take their numbers from the measurements, so they cannot fall behind the tables."""
        self.record.result, self.record.answer = " ".join(result.split()), answer

    def table(self, columns: dict[str, Any]) -> None:
        rows = zip(*columns.values(), strict=True)
        self.record.tables.append([list(columns), *([str(cell) for cell in row] for row in rows)])

    def download(self, name: str, table: pd.DataFrame) -> None:
        table.to_csv(self.folder / name, index=False, float_format="%.5g", lineterminator="\n")
        self.record.downloads.append(name)

    @contextmanager
    def figure(self, name: str, caption: str, panels: int = 1, inches: Any = None) -> Iterator[Any]:
        """Yields the axes of a figure, and then saves it."""
        with panels_of(self.folder / f"{name}.png", panels, inches) as axes:
            yield axes
        self.record.figures[f"{name}.png"] = " ".join(caption.split())
