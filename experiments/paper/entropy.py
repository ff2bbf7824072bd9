"""Entropy production.

The paper argues this part, and gives no numbers. Our 30 discs lie between T = 135 and 165, with
Δ(μ/T) = −0.64, so that both forces count. What the baths gain is booked from each particle that
enters or leaves. The entropy current is (J_u − μ·J_ρ)/T, with the measured T and μ of each slab.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..bulk import FREE_AREA_PER_DISC, bulk_run, for_the_ends, reduced_at
from ..claims import Claim, Rival, equals, exceeds, of_paper
from ..figures import draw
from ..lab import Lab
from ..measured import slope


def entropy_current(data: xr.Dataset) -> xr.DataArray:
    return data.energy_current / data.temperature - data.mu_over_t * data.particle_current


def onsager_terms(bulk: xr.Dataset, baths: xr.Dataset) -> np.ndarray:
    """The four terms of Σ ℒ_ab X_a X_b, over the whole channel, at the baths' mean state."""
    density, temperature = baths.bath_density.values, baths.bath_temperature.values
    forces = np.r_[-np.diff(np.log(density / temperature)), np.diff(1 / temperature)]
    scaled = forces * temperature.mean() ** np.array([0.25, 1.25])
    per_length = density.mean() * FREE_AREA_PER_DISC / baths.wall_x.values[1]
    return (
        reduced_at(bulk, density.mean(keepdims=True))[..., 0]
        * np.outer(scaled, scaled)
        * per_length
    )


def study(lab: Lab) -> Iterator[Claim]:
    steady, bulk = lab.run("entropy"), bulk_run(lab)
    production = steady["entropy_production"]
    yield of_paper(exceeds("The baths gain entropy", production, 0))

    terms = onsager_terms(bulk.data, steady.data)
    form = bulk.derive(lambda d: onsager_terms(d, steady.data).sum())
    rival = Rival("no cross terms", np.trace(terms))
    ends = for_the_ends(np.trace(terms), "the diagonal terms", is_guess=False)
    yield of_paper(equals("They gain the Onsager form, of the bulk", production, form, rival, ends))

    def growth(current: xr.DataArray) -> float:
        return slope(steady.data.x, current) * steady.length

    ratio = steady.derive(lambda d: growth(entropy_current(d)) / d.entropy_production)
    heat_only = growth(steady.data.energy_current / steady.data.temperature) / production.value
    text = "The growth of the entropy current along the channel, over that gain"
    ends = for_the_ends(1, is_guess=True)
    yield of_paper(equals(text, ratio, 1, Rival("J_u/T alone", heat_only), ends))
    lab.conclude(
        f"""The baths gain entropy at the rate {production}, and the Onsager form with coefficients
        from equilibrium gives {form}. That entropy is made inside the channel: the entropy current
        grows along it by {ratio} times as much.""",
        "entropy production",
    )

    caption = """The paper has no figure for this. The line's slope is what the baths gain, over the
        length."""
    with lab.figure("entropy", caption, inches=(4.2, 2.9)) as ax:
        x = steady.data.x
        gained = steady.derive(lambda d: entropy_current(d) - entropy_current(d).mean())
        draw(ax, x, gained, "entropy current, less its mean")
        ax.plot(x, production.value * (x / steady.length - 0.5), "k", label="from the baths")
        ax.set(xlabel="position $x$", ylabel="$j_s$")
        ax.legend()
