"""Leaky baths.

The jump is how much less the temperature rises across the channel, extrapolated to its walls, than
from bath to bath, as a share of the baths' difference.
"""

from collections.abc import Iterator

from gpu_lorentz import plots

from ..claims import Claim, all_equal, equals, exceeds
from ..lab import Lab, draw, slope


def study(lab: Lab) -> Iterator[Claim]:
    shorter = {"run.replicas": 100, "run.time": 1000}
    equal = lab.run("leaky", quick=shorter)
    yield all_equal("Equilibrium at any alpha: T", equal["temperature"], 150)
    yield all_equal("Equilibrium at any alpha: density", equal["density"], 0.93)

    changes = {"left.temperature": 130, "right.temperature": 170}
    driven = lab.run("leaky", label="driven", changes=changes, quick=shorter)
    jump = driven.derive(lambda d: 1 - slope(d.x, d.temperature) * driven.length / 40)
    alphas = driven.data["left.alpha"].values
    yield exceeds(f"There are jumps at the walls: at alpha = {alphas[0]:g}", jump[0], 0)
    for n in range(3):
        text = f"They shrink from alpha = {alphas[n]:g} to {alphas[n + 1]:g}, by"
        yield exceeds(text, jump[n] - jump[n + 1], 0)
    yield equals(f"They all but vanish: at alpha = {alphas[-1]:g}", jump[-1], 0, 0.05)

    with lab.figure("leaky", 2, inches=(6.2, 2.9)) as axes:
        plots.temperature(driven.data, axes[0])
        draw(axes[1], alphas, jump, fmt="o-")
        axes[1].set(xscale="log", xlabel="alpha", ylabel="jumps over the baths' difference")
