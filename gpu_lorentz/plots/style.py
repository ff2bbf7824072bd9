"""The look that all figures share."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import ScalarFormatter

from ..analysis.dimensions import count_of, run_dims, selections
from ..errors import InputError

COLUMN_INCHES = (3.4, 2.55)
FONT_POINTS = 8

# Okabe and Ito's colours, which colour-blind readers can tell apart; markers and dashes repeat
# the distinction for print in grey.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9")
_MARKERS = "os^Dv<"
_DASHES = ("-", "--", "-.", ":", (0, (5, 1)), (0, (3, 1, 1, 1, 1, 1)))

_SYMBOLS = {
    "x": "position $x$",
    "time": "time $t$",
    "temperature": "temperature $T$",
    "density": r"density $\rho$",
    "mu_over_t": r"$\mu/T$",
    "particles": "particles $N$",
    "particle_current": r"particle current $J_\rho$",
    "energy_current": "energy current $J_u$",
    "entropy_production": r"entropy production $\sigma$",
    "entropy_production_steady": r"entropy production $\sigma$",
    "lorenz_number": "Lorenz number",
    "heat_of_transport": "heat of transport",
    "zt": "figure of merit $ZT$",
    "best_efficiency": "best efficiency over Carnot's",
    "onsager": "Onsager coefficient $L_{ab}$",
    "onsager_reduced": "reduced coefficient $l_{ab}$",
    "kappa": r"thermal conductivity $\kappa$",
    "vx": "velocity $v_x$",
    "speed": "speed $v$",
    "spin": r"disc spin $\omega$",
    "energy": "energy $E$",
    "number": "particles $N$",
    "entropy": r"entropy produced $\Sigma$",
    "free_path": r"free path $\ell$",
    "residence_time": "residence time $t$",
    "self_diffusion": "self-diffusion $D$",
    "mean_residence_time": "mean residence time",
    "mean_path": "mean path",
    "lyapunov": r"Lyapunov exponent $\lambda$",
    "ks_entropy": r"Kolmogorov–Sinai entropy $h_\mathrm{KS}$",
}


class Pen(NamedTuple):
    color: Any
    marker: str
    linestyle: Any


def pen(number: int) -> Pen:
    number %= len(COLOURS)
    return Pen(COLOURS[number], _MARKERS[number], _DASHES[number])


def axes_or_new(ax: Axes | None, inches: tuple[float, float] = COLUMN_INCHES) -> Axes:
    if ax is None:
        import matplotlib.pyplot as plt

        _, ax = plt.subplots(figsize=inches, layout="constrained", dpi=150)
    return ax


def figure_of(draw: Callable[..., Axes], *arguments: Any, inches: Any = COLUMN_INCHES) -> Figure:
    """Needs no display, and leaves pyplot alone."""
    figure = Figure(figsize=inches, layout="constrained")
    draw(*arguments, ax=figure.subplots())
    return figure


def require(dataset: xr.Dataset, name: str, remedy: str = "") -> None:
    if not isinstance(dataset, xr.Dataset):
        raise InputError("dataset: must be a dataset; `gpu_lorentz.load` reads one from a store")
    if name not in dataset or f"{name}_sem" not in dataset:
        raise InputError(f"The dataset has no estimate {name!r}. {remedy}".strip())


def curves(
    dataset: xr.Dataset, dims: list[str] | None = None
) -> Iterator[tuple[Pen, str, xr.Dataset]]:
    """One for each run, or for each combination along `dims`, as far as there are pens."""
    dims = run_dims(dataset) if dims is None else dims
    for number, (label, part) in enumerate(selections(dataset, dims, most=len(COLOURS))):
        yield pen(number), shortened(label), part


def shortened(label: str) -> str:
    for section in ("channel.", "field.", "gas.", "run.", "measure."):
        label = label.replace(section, "")
    return label


def band(ax: Axes, x: Any, part: xr.Dataset, name: str, ink: Pen, label: str = "") -> None:
    """A line within one standard error either way."""
    value, error = part[name].values, part[f"{name}_sem"].values
    value = np.where(np.isfinite(value), value, np.nan)
    if np.isfinite(value).sum() == 1:
        points(ax, x, value, error, ink, label)
    elif np.isfinite(value).any():
        ax.plot(x, value, color=ink.color, linestyle=ink.linestyle, linewidth=1.1, label=label)
        ax.fill_between(x, value - error, value + error, color=ink.color, alpha=0.25, linewidth=0)


def points(
    ax: Axes, x: Any, value: Any, error: Any, ink: Pen, label: str = "", **more: Any
) -> None:
    x, value, error = np.broadcast_arrays(*(np.asarray(one, float) for one in (x, value, error)))
    known = np.isfinite(x) & np.isfinite(value)
    if not known.any():
        return
    look: dict[str, Any] = ink._asdict() | {"linestyle": "none", "markersize": 2.8}
    look |= {"markerfacecolor": "white", "markeredgewidth": 0.7, "linewidth": 0.7, **more}
    ax.errorbar(x[known], value[known], np.nan_to_num(error[known], posinf=0), label=label, **look)


def finish(
    ax: Axes,
    x: str,
    y: str,
    dataset: xr.Dataset | None = None,
    dims: list[str] | None = None,
    is_full: bool = False,
) -> Axes:
    """Labels the axes. With a dataset, also owns up to what the figure leaves out.

    Axes that are full get their legend above them.
    """
    ax.set_xlabel(_SYMBOLS.get(x, x), fontsize=FONT_POINTS)
    ax.set_ylabel(_SYMBOLS.get(y, y), fontsize=FONT_POINTS)
    ax.tick_params(which="both", direction="in", top=True, right=True, labelsize=FONT_POINTS - 1)
    for axis in (ax.xaxis, ax.yaxis):
        axis.get_offset_text().set_fontsize(FONT_POINTS - 1)
        if isinstance(formatter := axis.get_major_formatter(), ScalarFormatter):
            formatter.set_useOffset(False)
    if not ax.has_data():
        ax.text(0.5, 0.5, "no data", ha="center", va="center", transform=ax.transAxes)
    if labels := ax.get_legend_handles_labels()[1]:
        # A long legend would hide the data.
        above: dict[str, Any] = {"loc": "lower center", "bbox_to_anchor": (0.5, 1.0)}
        outside = above if is_full or len(labels) > 4 else {}
        columns = max(min(76 // (max(map(len, labels)) + 8), 4), 1) if outside else 1
        ax.legend(fontsize=FONT_POINTS - 1.5, frameon=False, ncols=columns, **outside)
    if dataset is not None:
        count = count_of(dataset, run_dims(dataset) if dims is None else dims)
        notes = [f"{len(COLOURS)} of {count} curves"] * (count > len(COLOURS))
        notes += ["unfinished run"] * (dataset.attrs.get("status") == "unfinished")
        place: dict[str, Any] = {"transform": ax.transAxes, "ha": "right", "va": "bottom"}
        ax.text(0.97, 0.03, ", ".join(notes), fontsize=FONT_POINTS - 1.5, color="0.35", **place)
    return ax
