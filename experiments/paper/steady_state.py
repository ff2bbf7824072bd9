"""The steady state and local equilibrium.

The paper's typical run: 30 discs between T = 140 and 160, with Δ(μ/T) = −0.2. We chose the
baths' densities for its number of particles. Local equilibrium holds to first order in ΔT/T =
0.133, and the profiles are straight but for small steps at the walls. The paper gives no errors for
its three temperatures. It takes them to lie on a straight line, which they miss by up to 0.37.
"""

from collections.abc import Iterator

import numpy as np

from gpu_lorentz import plots

from ..bulk import ENDS
from ..claims import Allowance, Claim, OffBy, Rival, equals, exceeds, of_paper
from ..figures import draw
from ..lab import Lab, Result
from ..measured import Measured
from ..profiles import straight_mu_over_t, straight_temperature

PLACES = np.array([4, 14, 28])
PAPERS_TEMPERATURES = np.array([142.69, 149.70, 158.69])
INDEPENDENT_TEMPERATURES = Measured(np.array([142.4, 149.8, 158.8]), 0.4)

SECOND_ORDER = (20 / 150) ** 2 / 8


def against_the_papers_numbers(steady: Result) -> Iterator[Claim]:
    rounding = Allowance(0.05, "the paper's rounding")
    text = "Our baths give the paper's number of particles"
    yield equals(text, steady["particles"], 25.2, OffBy(0.5), rounding)
    fitted = steady.derive(lambda d: d.boltzmann_temperature.interp(x=PLACES))
    scatter = np.abs(PAPERS_TEMPERATURES - (140 + PLACES * 20 / 30)).max()
    allowance = Allowance(scatter, "the paper's own scatter")
    for n, x in enumerate(PLACES):
        text = f"The fitted Boltzmann temperature at x = {x}"
        yield of_paper(equals(text, fitted[n], PAPERS_TEMPERATURES[n], OffBy(1.5), allowance))
    text = "The three against an independent program"
    yield equals(text, fitted, INDEPENDENT_TEMPERATURES, OffBy(3))


def local_equilibrium(steady: Result) -> Iterator[Claim]:
    ends = Allowance(20 * ENDS / 2, f"a step of {ENDS / 2:.0%} of ΔT at each wall")
    straight = straight_temperature(steady.data)
    yield equals(
        "T is linear between the baths'", steady["temperature"], straight, OffBy(1.5), ends
    )
    in_degrees = Allowance(150 * SECOND_ORDER, "second order in ΔT/T", is_guess=True)
    discs = steady.derive(lambda d: d.disc_temperature.values - d.temperature.values)
    yield equals("The discs have the gas's temperature", discs, 0, OffBy(1), in_degrees)
    fit = steady.derive(lambda d: d.boltzmann_temperature - d.temperature)
    yield equals("The fitted temperature is the mean energy", fit, 0, OffBy(0.1))
    residuals = steady["boltzmann_residual"][[2, 7, 13], :15]
    text = "The local law is Boltzmann's: relative residuals up to E = 4T"
    yield equals(text, residuals, 0, OffBy(0.02))
    # The ends' measured effect on κ bounds the steps of T, but says nothing of those of μ/T.
    reason = f"a step of {ENDS / 2:.0%} of Δ(μ/T) at each wall"
    ends = Allowance(0.2 * ENDS / 2, reason, is_guess=True)
    straight = straight_mu_over_t(steady.data)
    yield equals("μ/T is linear", steady["mu_over_t"], straight, OffBy(0.02), ends)


def study(lab: Lab) -> Iterator[Claim]:
    steady = lab.run("steady_state")
    yield from against_the_papers_numbers(steady)
    yield from map(of_paper, local_equilibrium(steady))

    flowing = lab.run("asymmetry")
    forward = flowing.data.vx > 0
    gamma = flowing.derive(
        lambda d: d.vx_asymmetry[forward].weighted(d.vx_distribution[forward]).mean()
    )
    yield of_paper(exceeds("Γ(v_x) is positive along the current: its mean", gamma, 0))
    drift = flowing.derive(
        lambda d: (
            d.vx.weighted(d.vx_distribution).mean()
            / (d.particle_current * flowing.length / d.particles)
        )
    )
    text = "The mean v_x over that of the particle current"
    yield equals(text, drift, 1, Rival("no drift", 0))
    bend = np.abs(steady["temperature"].value - straight_temperature(steady.data)).max() / 20
    lab.conclude(
        f"""The driven channel is in local equilibrium. It holds {steady["particles"]} particles.
        The discs have the temperature of the gas around them, and the energies at each place follow
        Boltzmann's law. The temperature follows the straight line between the baths within
        {bend:.1%} of their difference. The drift that carries the current skews the distribution of
        v_x, by Γ = {gamma}.""",
        "local equilibrium in the steady state",
    )

    caption = """Figs. 5 to 9, and the density. Fig. 6 has our slabs next to the paper's x = 4, 14
        and 28. Fig. 9 is from a run at one temperature, with Δ(μ/T) = −0.06."""
    with lab.figure("steady_state", caption, 6) as axes:
        plots.temperature(steady.data, axes[0]).set_title("Fig. 5")
        plots.distribution(steady.data, "energy", axes[1]).set_title("Fig. 6")
        axes[2].plot(steady.data.x, steady.data.temperature, "k", label="mean energy")
        draw(axes[2], steady.data.x, steady["boltzmann_temperature"], "Boltzmann fit")
        axes[2].set(xlabel="position $x$", ylabel="temperature $T$", title="Fig. 7")
        axes[2].legend()
        axes[3].plot(steady.data.x, straight_mu_over_t(steady.data), "k:", label="linear")
        plots.mu_over_t(steady.data, axes[3]).set_title("Fig. 8")
        plots.asymmetry(flowing.data, axes[4]).set_title("Fig. 9")
        plots.density(steady.data, axes[5]).set_title("the density of Fig. 5")
