"""Runs a study's configs at the chosen size, and keeps its stores and figures."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
import xarray as xr
from matplotlib.figure import Figure

import gpu_lorentz

from .claims import Measured

CONFIGS = Path(__file__).parent / "configs"

# `tiny` only shows that a study runs: its verdicts mean nothing.
SIZES = ("tiny", "quick", "paper")
_TINY_REPLICAS = 16
_TINY_TIME = 40.0

_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"]
_STYLE: Any = {
    "font.size": 8,
    "legend.fontsize": 6.5,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "lines.markersize": 3,
    "axes.titlesize": 8,
    "axes.prop_cycle": f"cycler(color={_COLOURS})",
    **{f"{axis}tick.direction": "in" for axis in "xy"},
    **{f"{axis}tick.labelsize": 7 for axis in "xy"},
}


@dataclass(frozen=True)
class Result:
    data: xr.Dataset
    store: Path

    def __getitem__(self, name: str) -> Measured:
        return Measured(self.data[name].values[()], self.data[f"{name}_sem"].values[()])

    def derive(self, function: Callable[[xr.Dataset], Any]) -> Measured:
        with np.errstate(all="ignore"):
            value, sem = gpu_lorentz.jackknife(self.store, function)
        return Measured(np.asarray(value)[()], np.asarray(sem)[()])

    @property
    def config(self) -> gpu_lorentz.Config:
        return gpu_lorentz.load_config(json.loads(self.data.attrs["config"]))

    @property
    def length(self) -> Any:
        return self.data["wall_x"].sel(side="right").values[()]


@dataclass
class Lab:
    size: str
    folder: Path
    options: dict[str, Any] = field(default_factory=dict)  # for gpu_lorentz.run
    figures: list[str] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    collisions: float = 0.0
    collisions_at_paper_size: float = 0.0

    def run(
        self,
        name: str,
        *,
        method: Any = None,
        label: str = "",
        changes: dict[str, Any] | None = None,
        quick: dict[str, Any] | None = None,
    ) -> Result:
        """Runs `configs/<name>.toml`, which is at paper size, or takes it up where it stopped.

        `changes` hold at every size and go with a `label`; `quick` holds at the smaller sizes.
        """
        full = config = gpu_lorentz.load_config(CONFIGS / f"{name}.toml", changes)
        if self.size != "paper":
            config = gpu_lorentz.load_config(config, quick)
        if self.size == "tiny":
            time = max(min(config.run.time, _TINY_TIME), 2 * (config.measure.entropy_window or 0))
            time = max(time, *config.sweep.get("measure.entropy_window", [0]))
            tiny = {"run.replicas": _TINY_REPLICAS, "run.time": time, "run.warmup": 0}
            config = gpu_lorentz.load_config(config, tiny)

        store = self.folder / f"{'-'.join(filter(None, (name, label)))}.zarr"
        options = {"out": store, "existing": "resume", **self.options}
        if method:
            data = gpu_lorentz.onsager(config, method, **options)
        else:
            data = gpu_lorentz.run(config, **options)
        if not config.measure.frames:  # a relaxation is meant to drift
            self.notes += [f"`{store.stem}` warns: {w}" for w in json.loads(data.attrs["warnings"])]
        collisions = float(data["collisions"].sum())
        scale = full.run.replicas * full.run.time / (config.run.replicas * config.run.time)
        self.collisions += collisions
        self.collisions_at_paper_size += scale * collisions
        return Result(data, store)

    def note_if_smaller(self, note: str) -> None:
        """Says what differs from the paper's parameters at the smaller sizes."""
        if self.size != "paper":
            self.notes.append(note)

    @contextmanager
    def figure(self, name: str, panels: int = 1, inches: Any = None) -> Iterator[Any]:
        """Yields the panels' axes, at most three to a row."""
        columns = 2 if panels == 4 else min(panels, 3)
        rows = -(-panels // columns)
        with mpl.rc_context(_STYLE):
            figure = Figure(figsize=inches or (3.1 * columns, 2.5 * rows), layout="constrained")
            axes = figure.subplots(rows, columns, squeeze=False).ravel()
            yield axes if panels > 1 else axes[0]
            figure.savefig(self.folder / f"{name}.png", dpi=130)
        self.figures.append(f"{name}.png")


def draw(ax: Any, x: Any, y: Measured, label: str = "", **look: Any) -> Any:
    """Points with error bars. Returns their colour."""
    look = {"fmt": "o", "mfc": "white", "mew": 0.7, "elinewidth": 0.7, **look}
    return ax.errorbar(x, y.value, np.nan_to_num(y.sem), label=label, **look)[0].get_color()


def slope(x: Any, y: Any, weights: Any = None) -> Any:
    """Of the least-squares line through `y` along its last axis."""
    x, y = np.asarray(x, float), np.asarray(y, float)
    weights = np.ones(x.shape[-1]) if weights is None else weights
    centred = x - np.average(x, axis=-1, weights=weights, keepdims=True)
    return np.sum(weights * centred * y, axis=-1) / np.sum(weights * centred**2, axis=-1)
