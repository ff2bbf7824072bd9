"""Hall and Righi–Leduc currents.

The paper gives no parameters or numbers here. These runs have 16 discs, ΔT/T = 0.3 and Δρ/ρ = 0.5.
"""

from collections.abc import Iterator

import xarray as xr

from gpu_lorentz import plots

from ..claims import Claim, all_equal, exceeds
from ..lab import Lab, draw
from .gradients import ENTRIES


def reduced_transverse(data: xr.Dataset) -> xr.DataArray:
    return data.onsager_transverse * data.onsager_reduced / data.onsager


def study(lab: Lab) -> Iterator[Claim]:
    fields = lab.run("hall", method="gradient", quick={"run.replicas": 100, "run.time": 1500})
    transverse = fields.derive(reduced_transverse)
    backward, forward = transverse[0], transverse[2]
    yield exceeds("A Hall current: transverse l_ρρ at B = −10", backward[0, 0], 0)
    yield exceeds("A Righi–Leduc current: transverse l_uu at B = −10", backward[1, 1], 0)
    yield all_equal("The transverse coefficients are odd in B", forward + backward, 0)
    yield all_equal("Reciprocity along the channel, at each B", fields["reciprocity_defect"], 0)
    defect = fields.derive(
        lambda d: reduced_transverse(d)[:, 0, 1] - reduced_transverse(d)[:, 1, 0]
    )
    yield all_equal("Reciprocity across it: l_ρu − l_uρ at each B", defect, 0)

    with lab.figure("hall", 2) as axes:
        plots.sweep(fields.data, "onsager_reduced", ax=axes[0])
        for (name, entry), marker in zip(ENTRIES.items(), "os^D", strict=True):
            draw(
                axes[1],
                fields.data["field.magnetic"],
                transverse[:, *entry],
                name,
                fmt=f"{marker}-",
            )
        axes[1].set(xlabel="field.magnetic", ylabel="reduced transverse coefficient")
        axes[1].legend()
