"""Draws the manual's diagrams into docs/figures/. Run it as `python docs/diagrams.py`."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, FancyBboxPatch, Polygon, Rectangle

import gpu_lorentz
from gpu_lorentz import plots

FIGURES = Path(__file__).parent / "figures"
SPACING = 4 / math.sqrt(3)
HEIGHT = 2 * SPACING
COLD, HOT, MARKED = "#0072b2", "#d55e00", "#009e73"


def arrow(ax: Axes, tail: complex, head: complex, style: str = "-|>", **look: Any) -> None:
    look = {"color": "0.15", "linewidth": 0.9, "shrinkA": 0, "shrinkB": 0} | look
    ends = (head.real, head.imag), (tail.real, tail.imag)
    ax.annotate("", *ends, arrowprops={"arrowstyle": style, **look}, annotation_clip=False)


def label(ax: Axes, place: complex, text: str, **look: Any) -> None:
    centred: dict[str, Any] = {"ha": "center", "va": "center", "fontsize": 9}
    ax.text(place.real, place.imag, text, **centred | look)


def draw_spin(ax: Axes, centre: complex, turn: float) -> None:
    """An arrow round a disc's centre through the angle `turn`, on the side that is in view."""
    middle = -math.pi / 2 if centre.imag > HEIGHT - 0.1 else math.pi / 2
    arc = centre + 0.6 * np.exp(1j * (middle + turn * np.linspace(-0.5, 0.5, 30)))
    ax.plot(arc.real[:-2], arc.imag[:-2], color="0.25", linewidth=1.1)
    arrow(ax, arc[-3], arc[-1], color="0.25", mutation_scale=9)


def channel() -> Figure:
    """A real trajectory between a cold and a hot reservoir, with each disc's spin at its end."""
    length, cold, hot = 16, 50, 250
    baths = {"left.temperature": cold, "right.temperature": hot}
    baths |= {"left.density": 1, "right.density": 1}
    events = gpu_lorentz.trajectory({"channel.discs": length, **baths}, time=0.6)
    figure = Figure(figsize=(8, 2.15), layout="constrained")
    ax = plots.channel(events, figure.subplots())
    for disc in range(length):
        spin = events["spin"].values[events["disc"].values == disc][-1]
        centre = complex(events["centre_x"].values[disc], events["centre_y"].values[disc])
        for image in (centre, centre + 1j * HEIGHT)[: 1 + (centre.imag == 0)]:
            draw_spin(ax, image, math.copysign(0.7 + 2.2 * math.tanh(abs(spin) / 20), spin))
    for left, colour, text in (
        (-2.4, COLD, f"cold bath\n$T$ = {cold}"),
        (length, HOT, f"hot bath\n$T$ = {hot}"),
    ):
        ax.add_patch(Rectangle((left, 0), 2.4, HEIGHT, color=colour, linewidth=0, zorder=3))
        label(ax, complex(left + 1.2, 0.68 * HEIGHT), text, color="white", weight="bold")
        for y, sign in ((1.7, 1), (1.1, -1)):
            middle = complex(left + 1.2, y)
            arrow(ax, middle - 0.6 * sign, middle + 0.6 * sign, color="white", linewidth=1.4)
    ax.set_xlim(-2.4, length + 2.4)
    ax.set_axis_off()
    return figure


def site(column: int, half_spacings: int) -> complex:
    return complex(2 * column + 1, half_spacings * SPACING / 2)


def draw_lattice(ax: Axes, columns: int, marked: list[complex]) -> None:
    frame = Rectangle((0, 0), 2 * columns, HEIGHT, transform=ax.transData)
    for centre in (site(c, h) for c in range(columns) for h in range(c % 2, 5, 2)):
        colour = "#a8e0cf" if centre in marked else "0.9"
        disc = Circle((centre.real, centre.imag), 1, facecolor=colour, edgecolor="0.45")
        ax.add_patch(disc).set_clip_path(frame)
    ax.hlines((0, HEIGHT), 0, 2 * columns, colors="0.3", linestyles="dashed", linewidth=0.8)
    ax.vlines((0, 2 * columns), 0, HEIGHT, colors="black", linewidth=2.5)
    ax.set(xlim=(-1.5, 2 * columns + 1.5), ylim=(-1.1, HEIGHT + 0.8), aspect="equal")
    ax.set_axis_off()


def lattice() -> Figure:
    """The lattice and its walls, and the three discs that each kind of flight looks at."""
    figure = Figure(figsize=(8, 2.9), layout="constrained")
    ax, columns = figure.subplots(), 8
    source, in_reach = site(2, 2), [site(3, 1), site(3, 3), site(4, 2)]
    around = [site(6, 2), site(7, 1), site(7, 3)]
    draw_lattice(ax, columns, in_reach + around)

    label(ax, complex(-0.45, HEIGHT / 2), "left wall, $x$ = 0", rotation=90)
    label(ax, complex(2 * columns + 0.45, HEIGHT / 2), "right wall, $x$ = $L$", rotation=90)
    label(ax, complex(columns, HEIGHT + 0.35), "the top edge is joined to the bottom one")
    arrow(ax, complex(2 * columns + 1, 0), complex(2 * columns + 1, HEIGHT), "<|-|>")
    label(ax, complex(2 * columns + 1.35, HEIGHT / 2), "$H$")
    arrow(ax, site(0, 0), site(0, 2), "<|-|>")
    label(ax, site(0, 0) + complex(0.3, 0.45), "$W$")
    arrow(ax, site(0, 0) - 0.3j, site(1, 0) - 0.3j, "<|-|>")
    label(ax, site(0, 0) + complex(1, -0.7), r"$W\sqrt{3}/2$")

    # Three flights from one disc, which end on each of the discs in reach.
    for (rim, heading), target in zip(((-45, -20), (50, 20), (0, 2)), in_reach, strict=True):
        start, way = source + np.exp(1j * math.radians(rim)), np.exp(1j * math.radians(heading))
        offset = (target - start) / way
        arrow(ax, start, start + way * (offset.real - math.sqrt(1 - offset.imag**2)), color=HOT)
    label(ax, source, "start")
    label(ax, complex(site(3, 0).real, -0.6), "A: the three discs that\na straight flight can hit")

    corners = [(centre.real, centre.imag) for centre in around]
    ax.add_patch(Polygon(corners, fill=False, edgecolor=MARKED, linewidth=1.2))
    particle = sum(around) / 3 - 0.08j
    ax.plot(particle.real, particle.imag, "o", color=HOT, markersize=4)
    label(ax, complex(13.8, -0.6), "B: the three discs around\na particle that marches")
    return figure


# The folder, what it does in a run, and what it hands on.
STAGES = (
    ("config", "reads and checks the TOML file", "a Config"),
    ("plan", "fills in defaults, and makes a run\nof each point of the sweep", "a Plan of Runs"),
    ("state", "lays the replicas out as arrays\nin memory", "a Batch"),
    ("execution", "deals batches to workers, launch\nafter launch, until all are done", "sums"),
    ("statistics", "turns each replica's sums into\nestimates, errors and warnings", "a Dataset"),
    ("store", "writes the results to disk", "a zarr store"),
)


def box(ax: Axes, centre: complex, width: float, name: str, text: str, colour: str) -> None:
    corner = centre.real - width / 2, centre.imag - 0.3
    ax.add_patch(FancyBboxPatch(corner, width, 0.6, "round,pad=0.04", fc=colour, ec="0.4"))
    look: Any = {"ha": "left", "fontsize": 8.5}
    label(ax, complex(corner[0] + 0.05, centre.imag), name, weight="bold", **look)
    label(ax, complex(corner[0] + 1.02, centre.imag), text, **look)


def one_run() -> Figure:
    """The way of one run through the package's folders."""
    figure = Figure(figsize=(7.6, 7.2), layout="constrained")
    ax, blue, grey = figure.subplots(), "#dcecf7", "0.94"
    ax.add_patch(FancyBboxPatch((-1.9, -5.45), 3.8, 6.2, "round,pad=0.05", fc="none", ec=COLD))
    label(ax, 0.6j, "workflow: calls these in turn", color=COLD, weight="bold")
    box(ax, 1.5j, 3.4, "cli", "gpu-lorentz run job.toml", grey)
    arrow(ax, 1.16j, 0.8j)
    for number, (name, text, result) in enumerate(STAGES):
        centre, is_last = -1j * number, number == len(STAGES) - 1
        box(ax, centre, 3.4, name, text, blue)
        arrow(ax, centre - 0.34j, centre - 0.66j - 0.3j * is_last)
        label(ax, centre + 0.1 - 0.5j - 0.2j * is_last, result, ha="left", style="italic")
    box(
        ax, -6.3j, 3.4, "analysis,\nplots", "tables, figures and exports\nof finished results", grey
    )
    box(ax, 4 - 3j, 3, "backends", "advance one batch, on\ncuda, cpu or reference", blue)
    box(ax, 4 - 2j, 3, "kernels/", "the physics, in C++, for\ncuda and cpu alike", "#fbe5d6")
    box(ax, 4 - 4j, 3, "store", "saves checkpoints on\nthe way, for resume", blue)
    arrow(ax, 1.74 - 3j, 2.46 - 3j, "<|-|>")
    arrow(ax, 4 - 2.66j, 4 - 2.34j, "<|-|>")
    arrow(ax, 1.74 - 3.2j, 2.46 - 3.9j)
    ax.set(xlim=(-2.05, 5.65), ylim=(-6.75, 1.95))
    ax.set_axis_off()
    return figure


if __name__ == "__main__":
    for draw in (channel, lattice, one_run):
        draw().savefig(FIGURES / f"{draw.__name__}.png", dpi=200)
