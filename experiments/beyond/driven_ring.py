"""A driven ring with a thermostat.

Sixteen particles go round a ring of four discs, whose spins a thermostat at T = 1 draws anew before
every collision. So the particles are independent, and Einstein's relation ties their mobility, the
drift velocity over the field, to their self-diffusion: it is D/T in a weak field. D comes from a
run without a field, and the mobility from one at E = 0.05, where the field's work over a free path
is 0.04 T.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..claims import Claim, OffBy, equals, exceeds, stays_below
from ..figures import draw, level
from ..lab import Lab, Result
from ..measured import Measured

WEAK = 0.05
FIELDS = np.array([0.2, 0.5, 1, 2, 5, 10, 20, 30])
STRONG, FASTEST = 2, 5  # places in FIELDS


def drift(result: Result) -> Measured:
    return result["particle_current"] * (result.length / result.data["particles"].values)


def study(lab: Lab) -> Iterator[Claim]:
    at_rest = lab.run("driven_ring", changes={"measure.tracers": True, "run.time": 20000.0})
    weak = lab.run(
        "driven_ring", label="weak", changes={"field.electric": WEAK, "run.time": 80000.0}
    )
    sweep = {"sweep.field.electric": FIELDS.tolist(), "run.replicas": 768}
    swept = lab.run("driven_ring", label="swept", changes=sweep)
    diffusion, velocity = at_rest["self_diffusion"], drift(swept)
    einstein, mobility = drift(weak) / WEAK / diffusion, velocity * (1 / FIELDS) / diffusion
    yield equals("Einstein's relation: the mobility over D/T", einstein, 1, OffBy(0.05))

    def share_taken(data: xr.Dataset) -> xr.DataArray:
        work = data.electric * swept.length * data.particle_current
        return -data.heat_inflow.sel(terminal="thermostat") / work

    taken = swept.derive(share_taken)
    yield equals("The thermostat takes the field's work: its heat over that", taken, 1, OffBy(0.01))
    text = "The response is less than linear: the mobility over D/T, at E = 1"
    yield stays_below(text, mobility[STRONG], 0.9)
    fall = velocity[-1] / velocity[FASTEST]
    yield stays_below(
        "A stronger field can give less current: that at E = 30 over that at 10", fall, 1
    )
    gas = swept.derive(lambda data: data.temperature.mean("x"))
    yield exceeds("The gas is hotter than the thermostat: its T at E = 1", gas[STRONG], 1.1)

    lab.conclude(
        f"""A thermostat gives the driven ring a steady state. In a weak field the mobility is
        {einstein} of Einstein's value, with D = {diffusion}. At E = 1 it has fallen to
        {mobility[STRONG]} of that, and the gas has heated to T = {gas[STRONG]}. The current
        then passes a maximum: at E = 30 it is {fall.percent} of that at 10.""",
        f"The mobility is {einstein} of Einstein's in a weak field. The current has a maximum.",
    )

    caption = """The drift velocity, with Einstein's linear law as a line; and the gas's
        temperature, which is its mean kinetic energy."""
    with lab.figure("driven_ring", caption, 2) as axes:
        colour = draw(axes[0], FIELDS, velocity)
        draw(axes[0], WEAK, drift(weak), color=colour)
        axes[0].plot([0.03, 4], diffusion.value * np.array([0.03, 4]), "k", linewidth=0.6)
        axes[0].set(xscale="log", yscale="log", xlabel="field $E$", ylabel="drift velocity")
        draw(axes[1], FIELDS, gas)
        level(axes[1], 1, "thermostat")
        axes[1].set(xscale="log", xlabel="field $E$", ylabel="gas temperature")
        axes[1].legend()
