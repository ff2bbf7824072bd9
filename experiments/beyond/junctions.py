"""Junctions and layers of unlike η.

Thermal walls, 32 discs and 44 particles. The junction has η = 1 in its left half and 8 in its
right. The layers alternate every two columns. A resistance is ΔT/|J_u| at T = 130 and 170.
Rectification is measured at T = 60 and 240, with the baths either way round.
"""

from collections.abc import Iterator

from gpu_lorentz import plots

from ..claims import Claim, OffBy, equals, exceeds
from ..figures import draw
from ..lab import Lab
from ..measured import Measured

PATTERNS = {
    "uniform1": 1.0,
    "uniform8": 8.0,
    "junction": [1] * 8 + [8] * 8,
    "layers": [1, 1, 8, 8] * 4,
}


def study(lab: Lab) -> Iterator[Claim]:
    runs = {
        name: lab.run("junction", label=name, changes={"channel.eta": eta})
        for name, eta in PATTERNS.items()
    }
    resistance = {name: Measured(-40.0) / run["energy_current"] for name, run in runs.items()}
    contrast = resistance["uniform8"] / resistance["uniform1"]
    yield exceeds("The resistance at η = 8 over that at η = 1", contrast, 1)
    series = (resistance["uniform1"] + resistance["uniform8"]) / 2
    junction, layers = resistance["junction"] / series, resistance["layers"] / series
    yield equals(
        "The junction's resistance over that of its parts in series", junction, 1, OffBy(0.08)
    )
    yield exceeds("The layers resist more: the same ratio", layers, 1)
    slopes = runs["junction"].derive(
        lambda d: (d.temperature[14] - d.temperature[9]) / (d.temperature[6] - d.temperature[1])
    )
    yield exceeds("The profile is steeper in the half with η = 8, by a factor", slopes, 1)

    swapped = {"sweep.zip": {"left.temperature": [60, 240], "right.temperature": [240, 60]}}
    both_ways = lab.run("junction", label="swapped", changes=swapped)
    current = both_ways["energy_current"]
    rectification = -current[1] / current[0] - 1
    yield exceeds(
        "Rectification: |J_u| with η = 1 hot, over that with η = 8 hot, less 1", rectification, 0
    )
    lab.conclude(
        f"""Discs of η = 8 resist heat {contrast} times as much as those of η = 1. One junction of
        the two has {junction} times the resistance of its halves in series. Seven interfaces show
        that each adds a little: the layers resist {(layers - 1).percent} more. The junction also
        rectifies, by {rectification.percent}.""",
        f"Resistances nearly add. A junction rectifies by {rectification.percent}.",
    )

    with lab.figure("junctions", "The temperature along the junction and the layers.", 3) as axes:
        plots.temperature(runs["junction"].data, axes[0]).set_title("junction: η = 1, then 8")
        plots.temperature(runs["layers"].data, axes[1]).set_title("layers of two columns")
        for n, (label, marker) in enumerate({"η = 8 hot": "o-", "η = 1 hot": "s-"}.items()):
            draw(axes[2], both_ways.data.x, both_ways["temperature"][n], label, fmt=marker)
        axes[2].set(
            xlabel="position $x$", ylabel="temperature $T$", title="the junction, both ways round"
        )
        axes[2].legend(loc="center left")
