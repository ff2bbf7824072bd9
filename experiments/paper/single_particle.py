"""A single particle in the smallest cell.

The paper's cell has one disc. The smallest ring of our lattice has two, in one row, and it shares
the feature that the paper blames: each disc is its own neighbour. Each replica starts at a random
point of the energy shell, and counts as regular if its largest Lyapunov exponent is below 1% of the
collision rate. The paper adds that mirrors all round the cell make the phase space "seemingly
ergodic". For that we put one disc between four mirrors, in which its images lie where the ring has
its copies. A share of regular starts can only be bounded, so ergodicity itself is not shown.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

import gpu_lorentz
from gpu_lorentz import plots

from ..claims import Claim, exceeds, of_paper, stays_below
from ..figures import draw
from ..lab import Lab, Result
from ..measured import Measured

REGULAR_BELOW = 0.01  # per collision
ETA_ONE = 2


def per_collision(result: Result) -> xr.DataArray:
    """Each replica's largest exponent."""
    replicas = gpu_lorentz.load(result.store, "replicas")
    largest = replicas["lyapunov"].isel(exponent=0, drop=True)
    return (largest / replicas["collision_rate"]).transpose(..., "channel.eta", "replica")


def share_of(is_regular: np.ndarray) -> Measured:
    """The error is that of the rule of succession, which stays finite where none was found."""
    found, count = is_regular.sum(axis=-1), is_regular.shape[-1]
    likely = (found + 1) / (count + 2)
    return Measured(found / count, np.sqrt(likely * (1 - likely) / count))


def orbits(result: Result, replicas: np.ndarray) -> xr.Dataset:
    """The events of some replicas of one row at η = 1, as if each were a particle of one gas."""
    time = result.config.run.time
    paths = [gpu_lorentz.trajectory(result.store, int(n), time=time, run=ETA_ONE) for n in replicas]
    numbered = [path.assign(serial=path["serial"] + n) for n, path in enumerate(paths)]
    return xr.concat(numbered, "event", data_vars="minimal", coords="minimal", compat="override")


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("single_particle", "lyapunov", "retest")
    is_regular = per_collision(result).values < REGULAR_BELOW
    share = share_of(is_regular)
    one_row, two_rows = share[0, ETA_ONE], share[1, ETA_ONE]
    etas = result.data["channel.eta"].values

    text = "Phase space has regular parts: their share, in one row at η = 1"
    yield of_paper(exceeds(text, one_row, 0))
    yield exceeds("It has a chaotic part too: the rest", 1 - one_row, 0)
    yield stays_below("A second row takes them away: the regular share at η = 1", two_rows, 0.01)
    yield exceeds(f"Two rows keep some at η = {etas[-1]:g}", share[1, -1], 0)
    is_boxed_regular = per_collision(lab.run("mirrored_cell", "lyapunov")).values < REGULAR_BELOW
    boxed = share_of(is_boxed_regular)
    text = "Mirrors round the cell remove the regular orbits: their share at η = 1"
    yield of_paper(stays_below(text, boxed[ETA_ONE], 0.002))
    yield exceeds(f"Not those of a heavy disc: the share at η = {etas[-1]:g}", boxed[-1], 0.01)
    lab.conclude(
        f"""One particle in the smallest cell is not ergodic, as the paper remarks. At η = 1,
        {one_row.percent} of its phase space is regular: the particle bounces between a disc and
        that disc's own image, and the spin keeps it there. With two rows, which the paper chose for
        this reason, {is_regular[1, ETA_ONE].sum()} of {is_regular.shape[-1]} starts are regular.
        Heavy discs bring regular orbits back even then: {share[1, -1].percent} at η =
        {etas[-1]:g}. Between four mirrors, {is_boxed_regular[ETA_ONE].sum()} of
        {is_boxed_regular.shape[-1]} starts are regular at η = 1, so mirrors remove nearly all of
        them, as the paper says. That does not hold for every η: at {etas[-1]:g},
        {boxed[-1].percent} are regular.""",
        "regular orbits of one particle in the smallest cell, and how mirrors remove them",
    )

    caption = """The paper has no figure for this remark. The Poincaré sections are of one row at η
        = 1. The chaotic orbits avoid two islands, at the top and the bottom of the disc, where the
        regular ones lie. The edges are blurred because the picture is a projection: the spins
        change too."""
    with lab.figure("single_particle", caption, 3) as axes:
        sample = is_regular[0, ETA_ONE]
        chaotic = orbits(result, np.flatnonzero(~sample)[:16])
        plots.section(chaotic.assign(serial=0 * chaotic["serial"]), ax=axes[0])
        axes[0].set_title("chaotic orbits", loc="left")
        if sample.any():
            plots.section(orbits(result, np.flatnonzero(sample)[:6]), ax=axes[1])
        axes[1].set_title("regular orbits", loc="left")
        for n, (label, marker) in enumerate({"one row": "o-", "two rows": "s-"}.items()):
            draw(axes[2], etas, share[n] * 100, label, fmt=marker)
        draw(axes[2], etas, boxed * 100, "four mirrors", fmt="^-")
        axes[2].set(xscale="log", xlabel="η", ylabel="regular share of phase space, %")
        axes[2].legend()
