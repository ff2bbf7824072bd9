"""Green–Kubo against gradients.

The spectra of 658 particles on 120 columns, and the paper's table. Its text and its table swap two
values between the methods. As for the gradients, all of ours are larger by a factor near 1.4.
"""

from collections.abc import Iterator

import numpy as np

from gpu_lorentz import plots

from ..claims import Claim, Measured, all_equal, equals, stays_below
from ..lab import Lab
from .gradients import ENTRIES, against_the_paper, gradient_runs

TABLE = {
    "Green–Kubo": Measured(
        np.array([[0.1050, 0.1276], [0.1276, 0.7920]]), np.array([[0.003, 0.0016], [0.0016, 0.012]])
    ),
    "gradients": Measured(
        np.array([[0.1030, 0.1271], [0.1272, 0.7710]]), np.array([[0.002, 0.0017], [0.0048, 0.005]])
    ),
}


def study(lab: Lab) -> Iterator[Claim]:
    ring = lab.run("green_kubo", method="green-kubo", quick={"run.replicas": 16, "run.time": 1500})
    driven = gradient_runs(lab)
    yield from against_the_paper("The table, Green–Kubo", ring, TABLE["Green–Kubo"])
    yield from against_the_paper("The table, gradients", driven, TABLE["gradients"])
    ratios = ring["onsager_reduced"] / driven["onsager_reduced"]
    for name, entry in ENTRIES.items():
        yield equals(f"Green–Kubo over gradients: {name}", ratios[entry], 1, 0.03)

    def short_over_long(low: float, high: float) -> Measured:
        window = {"frequency": slice(low, high)}
        return ring.derive(
            lambda d: d.spectrum.sel(window).mean("frequency").pipe(lambda s: s[1] / s[0])
        )

    yield all_equal("The plateau is the same for k = 10 and 1", short_over_long(2, 5), 1, 0.05)
    lowest = ring.data.frequency.values[0]
    falling = short_over_long(0, max(0.1, lowest))[1, 1]
    yield stays_below("At low frequency the spectrum falls: k = 10 over k = 1", falling, 0.25)

    with lab.figure("green_kubo", inches=(4.4, 3.3)) as ax:
        plots.spectra(ring.data, ax).set_ylim(0.01, 2)
