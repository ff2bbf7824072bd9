"""Junctions and layers of unlike η.

Thermal walls, 32 discs and 44 particles. A resistance is ΔT/|J_u| at T = 130 and 170. Rectification
is measured at T = 60 and 240, with the baths either way round.
"""

from collections.abc import Iterator

from gpu_lorentz import plots

from ..claims import Claim, Measured, exceeds, finding
from ..lab import Lab

PATTERNS = {
    "uniform1": 1.0,
    "uniform8": 8.0,
    "junction": [1] * 8 + [8] * 8,
    "layers": [1, 1, 8, 8] * 4,
}


def study(lab: Lab) -> Iterator[Claim]:
    quick = {"run.replicas": 100, "run.time": 2000}
    runs = {
        name: lab.run("junction", label=name, changes={"channel.eta": eta}, quick=quick)
        for name, eta in PATTERNS.items()
    }
    resistance = {name: Measured(-40.0) / run["energy_current"] for name, run in runs.items()}
    yield exceeds(
        "Resistance at η = 8 over that at η = 1", resistance["uniform8"] / resistance["uniform1"], 1
    )
    series = (resistance["uniform1"] + resistance["uniform8"]) / 2
    for name in ("junction", "layers"):
        yield finding(
            f"Resistance of the {name} over that of its parts in series",
            resistance[name] / series,
            1,
        )
    slopes = runs["junction"].derive(
        lambda d: (d.temperature[14] - d.temperature[9]) / (d.temperature[6] - d.temperature[1])
    )
    yield exceeds("The profile is steeper in the half with η = 8, by a factor", slopes, 1)

    swapped = {"sweep.zip": {"left.temperature": [60, 240], "right.temperature": [240, 60]}}
    both_ways = lab.run("junction", label="swapped", changes=swapped, quick=quick)
    current = both_ways["energy_current"]
    yield finding(
        "Rectification: |J_u| with η = 1 hot, over that with η = 8 hot",
        current[1] / current[0] * -1,
        1,
    )

    with lab.figure("junctions", 3) as axes:
        plots.temperature(runs["junction"].data, axes[0]).set_title("junction: η = 1, then 8")
        plots.temperature(runs["layers"].data, axes[1]).set_title("layers of two columns")
        plots.temperature(both_ways.data, axes[2]).set_title("the junction, both ways round")
