"""An electric field against the matching chemical gradient.

The paper's runs: 30 discs at T = 150, with E = −0.5 or Δ(μ/T) = 0.1. It finds the same currents in
both, so each of its currents is compared as the weighted mean of the two. Its Joule heating is too
faint to measure well at that field, so we take fields of 2.5 to 10 for it, and Δ(μ/T) = 1 for the
bulge of μ/T. Heat that is made evenly raises the middle by J_ρ·E·L²/8κ; the prediction solves the
full equations.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from gpu_lorentz import plots

from ..bulk import ENDS, FIELD_DENSITY, bulk_run, for_the_ends, hydrodynamics
from ..claims import Allowance, Claim, OffBy, Rival, equals, exceeds, found, of_paper, stays_below
from ..figures import draw, level
from ..lab import Lab, Result
from ..measured import Measured, exponent, slope, stack
from ..profiles import bulge, mid_channel_rise, straight_mu_over_t
from .stated import ENERGY_CURRENTS, PARTICLE_CURRENTS, PARTICLES

STATED = {"particle_current": PARTICLE_CURRENTS, "energy_current": ENERGY_CURRENTS}
# At E = −5 and at Δ(μ/T) = 1, from an independent program.
INDEPENDENT = {
    "particle_current": Measured(np.array([-0.088, -0.0837]), np.array([0.002, 0.0007])),
    "energy_current": Measured(np.array([-16.9, -16.1]), np.array([0.5, 0.3])),
}
SMALLER_CURRENTS = "its currents in a field or a gradient are smaller than ours"
FIVE = 1  # the point of configs/joule.toml with E = −5


def bulge_of_mu_over_t(data: xr.Dataset) -> xr.DataArray:
    return bulge(data, data.mu_over_t - straight_mu_over_t(data))


def predicted_rises(bulk: Result, heated: Result) -> Measured:
    fields = heated.data["field.electric"].values
    baths = heated.data.isel({"field.electric": 0}, drop=True)
    return bulk.derive(lambda d: [mid_channel_rise(hydrodynamics(d, baths, e)) for e in fields])


def currents(pushed: Result, crowded: Result, bulk: Result) -> Iterator[Claim]:
    rounding = Allowance(0.05, "the paper's rounding")
    text = "Our baths give the paper's number of particles"
    yield equals(text, pushed["particles"], PARTICLES, OffBy(0.5), rounding)
    for name, stated in STATED.items():
        words, ours = name.replace("_", " "), stack(pushed[name], crowded[name]).pooled()
        text = f"The {words}: field over gradient"
        yield of_paper(equals(text, pushed[name] / crowded[name], 1, OffBy(0.1)))
        predicted = bulk.derive(lambda d, name=name: hydrodynamics(d, crowded.data)[name])  # type: ignore[misc]
        claim = equals(f"The {words}", ours, stated.pooled(), Rival("our bulk", predicted))
        yield of_paper(claim, SMALLER_CURRENTS)
        claim = equals("It is the bulk's", ours, predicted, Rival("the paper's", stated.pooled()))
        yield found(claim, "the rival was given its error after the run")
    carried = [
        r.derive(lambda d: d.energy_current / d.particle_current / 150) for r in (pushed, crowded)
    ]
    stated = ENERGY_CURRENTS.pooled() / PARTICLE_CURRENTS.pooled() / 150
    rival = Rival("independent particles", 3 / 2)
    yield of_paper(equals("J_u/(T·J_ρ)", stack(*carried).pooled(), stated, rival))


def study(lab: Lab) -> Iterator[Claim]:
    pushed, crowded, bulk = lab.run("electric"), lab.run("chemical"), bulk_run(lab)
    heated, steep = lab.run("joule"), lab.run("strong_gradient")
    yield from currents(pushed, crowded, bulk)
    strong = stack(*(stack(heated[n][FIVE], steep[n]) / known for n, known in INDEPENDENT.items()))
    # The paper's particle current, over what independent programs give at its drives.
    papers = Rival("the paper's smaller currents", 0.00829 / 0.0091)
    yield equals(
        "Both currents at ten times the drives, over an independent program's", strong, 1, papers
    )

    text = "A gradient does not heat the channel: at Δ(μ/T) = 1 its middle rises by"
    claim = of_paper(stays_below(text, steep.derive(mid_channel_rise), 0))
    yield found(claim, "the test was chosen with these data in view")
    ends, flat = for_the_ends(0.1, "E·L/T", is_guess=True), straight_mu_over_t(pushed.data)
    yield of_paper(equals("In the field μ/T is flat", pushed["mu_over_t"], flat, OffBy(0.01), ends))
    bulging = steep.derive(bulge_of_mu_over_t)
    yield of_paper(exceeds("In a gradient μ/T bulges: at Δ(μ/T) = 1, by", bulging, 0))
    predicted = bulk.derive(lambda d: bulge_of_mu_over_t(hydrodynamics(d, steep.data)))
    ends = for_the_ends(2 * predicted.value, "twice it", is_guess=True)
    rival = Rival("half of it", predicted.value / 2)
    yield equals("That bulge is the bulk's", bulging, predicted, rival, ends)

    fields = np.abs(heated.data["field.electric"].values)
    rise, expected = heated.derive(mid_channel_rise), predicted_rises(bulk, heated)
    power = exponent(fields, rise)
    bent = slope(np.log(fields), np.log(expected.value), rise.log().sem ** -2)
    warmer = Allowance(abs(2 - bent), "the heat changes the coefficients")
    text = "Joule heating is quadratic in the field: exponent"
    yield of_paper(equals(text, power, 2, Rival("the next half-integer", 3 / 2), warmer))
    matrix = bulk.data.isel({"gas.particles": FIELD_DENSITY})
    uncoupled = (matrix.kappa / matrix.onsager[1, 1]).item() * 150**2
    ends = Allowance(2 * ENDS, f"the channel's ends, {2 * ENDS:.0%}")
    text = "The rise at E = −10, over the bulk's"
    yield equals(text, rise[-1] / expected[-1], 1, Rival("ℒ_uu/T² for κ", uncoupled), ends)

    ratios = [pushed[name] / crowded[name] for name in STATED]
    excess = [
        stack(pushed[name], crowded[name]).pooled() / stated.pooled() - 1
        for name, stated in STATED.items()
    ]
    lab.conclude(
        f"""A field and the matching chemical gradient drive the same currents: their ratio is
        {ratios[0]} for particles and {ratios[1]} for energy. Both currents exceed the paper's, by
        {excess[0].percent} and {excess[1].percent}, and both are what our bulk coefficients and an
        independent program give. We do not know why the paper's are smaller; it does not say where
        its walls stand. Only the field heats the channel, and the rise grows as E to the power
        {power}. At the paper's own field we do not resolve it: we find
        {pushed.derive(mid_channel_rise)}, where the bulk predicts
        {expected.value[0] * (0.5 / fields[0]) ** 2:.3f}.""",
        "the equivalence of a field and a gradient, and Joule heating",
    )

    caption = """Figs. 15 and 16 at the paper's drives, where the profiles are all but flat. On the
        right, the effects that they hint at, with stronger drives. Black lines are predictions from
        the bulk."""
    with lab.figure("electric", caption, 6) as axes:
        for n, (title, result) in enumerate((("a: field", pushed), ("b: gradient", crowded))):
            plots.temperature(result.data, axes[n]).set(title=f"Fig. 15{title}", ylim=(149, 151))
            draw(axes[3 + n], result.data.x, result["mu_over_t"] - straight_mu_over_t(result.data))
            level(axes[3 + n], 0)
            axes[3 + n].set(title=f"Fig. 16{title}", ylim=(-0.01, 0.01))
        draw(axes[2], fields**2, rise)
        axes[2].plot([0, *fields**2], [0, *expected.value], "k")
        axes[2].set(xlabel="$E^2$", ylabel="rise of $T$ in mid-channel", title="Joule heating")
        straight = straight_mu_over_t(steep.data)
        draw(axes[5], steep.data.x, steep["mu_over_t"] - straight)
        axes[5].plot(steep.data.x, hydrodynamics(bulk.data, steep.data).mu_over_t - straight, "k")
        axes[5].set(title="$Δ(μ/T) = 1$", ylim=(0, None))
        for ax in axes[3:]:
            ax.set(xlabel="position $x$", ylabel=r"$\mu/T$ less the straight line")
