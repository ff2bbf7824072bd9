"""The Lyapunov spectrum against η.

An isolated ring of 8 particles and 8 discs has 40 exponents, or 32 at η = 0, where the spins drop
out. The temperature is 2/π, at which the mean speed is near 1; exponents scale with the speed. An
exponent of 0 comes out as up to 0.0002 in these runs, so h_KS is too high by about 0.001. The
16th exponent at η = 1 is a little larger, but shrinks as the run is lengthened. It may be 0. We
count exponents from 1, and the runs' warnings from 0.
"""

from collections.abc import Iterator

import numpy as np
from scipy.special import poch

from ..claims import Allowance, Claim, OffBy, Rival, equals, exceeds, stays_below
from ..figures import MARKERS, against_eta, draw, level
from ..lab import Lab
from ..measured import Measured, exponent

PARTICLES, TEMPERATURE = 8, 2 / np.pi
# One particle of speed 1 among smooth discs, from an independent program.
SMOOTH = Measured(1.7334, 0.0002)
ZERO = Allowance(2e-4, "the bias of an exponent of 0")


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("lyapunov", "lyapunov", "retest")
    etas = list(result.data["channel.eta"].values)
    spectrum, entropy = result["lyapunov"], result["ks_entropy"]
    one, largest = etas.index(1), spectrum[:, 0]

    speed = np.sqrt(np.pi * PARTICLES * TEMPERATURE / 2) / poch(PARTICLES, 1 / 2)
    text = "At η = 0, h_KS is that of 8 independent particles"
    yield equals(
        text, entropy[0], SMOOTH * (PARTICLES * speed), Rival("of 7", 7 * speed * SMOOTH.value)
    )
    pairs = result.derive(lambda d: d.lyapunov.values[one, :20] + d.lyapunov.values[one, :19:-1])
    yield equals(
        "The exponents pair, λ with −λ, at η = 1: their sums", pairs, 0, OffBy(0.005), ZERO
    )
    positive = 2 * PARTICLES - 1
    yield exceeds(
        f"At η = 1, {positive} exponents are positive: the least",
        spectrum[one, positive - 1],
        0.002,
    )
    yield stays_below("The next is far smaller", spectrum[one, positive], 0.002)
    lowered = entropy[one] / entropy[0]
    yield stays_below("Spin lowers h_KS: at η = 1 over η = 0", lowered, 1)
    heavy = exponent(etas[-2:], largest[-2:])
    text = f"The largest falls as 1/√η: exponent from η = {etas[-2]:g} to {etas[-1]:g}"
    next_order = Allowance(1 / etas[-2], "the next order in 1/η", is_guess=True)
    yield equals(text, heavy, -1 / 2, Rival("1/∛η", -1 / 3), next_order)
    lab.conclude(
        f"""Spinning discs make the gas less chaotic, but chaotic in more directions. Among smooth
        discs each of N particles has one positive exponent. At η = 1 a second band rises from 0,
        and we resolve 2N − 1 positive ones. Yet the Kolmogorov–Sinai entropy per particle falls,
        from {entropy[0] / PARTICLES} to {entropy[one] / PARTICLES}. A very heavy disc sends a
        particle back along its own path, which undoes the spreading of the collision before. So the
        largest exponent vanishes as η grows, with the power {heavy}.""",
        f"At η = 1 more exponents are positive, yet h_KS is {lowered.value:.0%} of that at 0.",
    )

    caption = """Left: the upper half of the spectrum, on a scale that is logarithmic above 0.01. At
        η = 0 its first 8 exponents differ only because each particle keeps its own speed. Middle
        and right: against η, on linear and logarithmic scales."""
    with lab.figure("lyapunov", caption, 3) as axes:
        for eta, marker in zip((0, 0.3, 1, 10), MARKERS, strict=False):
            half = 2 * PARTICLES if eta == 0 else 20
            draw(
                axes[0],
                1 + np.arange(half),
                spectrum[etas.index(eta), :half],
                f"η = {eta:g}",
                fmt=marker,
            )
        level(axes[0], 0)
        axes[0].set_yscale("symlog", linthresh=0.01)
        axes[0].yaxis.set_major_formatter("{x:g}")
        axes[0].set(xlabel="rank $i$", ylabel=r"$\lambda_i$", xticks=[1, 5, 10, 15, 20])
        axes[0].set_ylim(-0.002, 6)
        curves = {
            r"largest, $\lambda_1$": largest,
            r"$h_\mathrm{KS}/N$": entropy / PARTICLES,
            r"top of the second band, $\lambda_9$": spectrum[:, PARTICLES],
        }
        for (label, curve), marker in zip(curves.items(), MARKERS, strict=False):
            draw(axes[1], etas, curve, label, fmt=f"{marker}-")
            draw(axes[2], etas[3:], curve[3:], fmt=f"{marker}-")
        against_eta(axes[1], etas[1])
        axes[1].set(ylabel="rate", ylim=(0, 4))
        guide = np.array([3, etas[-1]])
        axes[2].plot(
            guide,
            1.5 * largest.value[-1] * np.sqrt(etas[-1] / guide),
            "k:",
            label=r"$1/\sqrt{\eta}$",
        )
        axes[2].set(xscale="log", yscale="log", xlabel="η", ylabel="rate")
        for ax in axes:
            ax.legend(loc="upper right")
