"""Self-diffusion against collective diffusion.

Both come from the same rings of 16 discs: D_self from the particles' mean square displacement, and
D = ℒ_ρρ/(N/L) from the Helfand moment of their total current. The two differ by the correlations
between the velocities of different particles, which only the discs can carry. At η = 0 there are
none. D is without [its long-time tail](onsager.md#the-long-time-tail), which reaches 1% at η = 10
in the thin gas, and so makes up half of the difference there.
"""

from collections.abc import Iterator

from ..bulk import per_disc
from ..claims import Claim, OffBy, equals, found, stays_below
from ..figures import MARKERS, against_eta, draw, level
from ..lab import Lab


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("self_diffusion", "helfand")
    etas, densities = result.data["channel.eta"].values, per_disc(result.data)[0]
    own, collective = result["self_diffusion"], result["diffusion"]
    ratio = result.derive(lambda d: d.diffusion / d.self_diffusion)
    one = list(etas).index(1)

    yield equals("At η = 0 the two are equal: D/D_self", ratio[0].pooled(), 1, OffBy(0.02))
    light, heavy = ratio[1 : one + 1], ratio[-1, 0]
    because = "we had expected them to be equal at every η"
    text = "So they are at each density and η up to 1: the same"
    yield found(equals(text, light, 1, OffBy(0.02)), because)
    yield found(equals("The same over all those points", light.pooled(), 1, OffBy(0.01)), because)
    text = f"With heavy discs the bulk's D is smaller: at η = {etas[-1]:g}, in the thin gas"
    yield found(stays_below(text, heavy, 1), because)
    crowded = own[one, -1] / own[one, 0]
    yield stays_below("Yet others slow a particle: D_self at η = 1, dense over thin", crowded, 1)
    lab.conclude(
        f"""The particles interact, and yet diffuse almost as if they were independent. For η from
        {etas[1]:g} to 1, collective diffusion is {light.pooled()} times self-diffusion. The
        interaction shows in both alike: at η = 1, going from {densities[0]:g} to {densities[-1]:g}
        particles per disc lowers D_self by {(1 - crowded).percent}. Even among heavy discs
        they stay within about 2%: at η = {etas[-1]:g}, D/D_self is {heavy} in the thin gas and
        {ratio[-1, -1]} in the dense one.""",
        f"Up to η = 1 the two agree: D/D_self = {light.pooled()}.",
    )

    caption = "Left: D_self as lines and D as points, for n particles per disc. Right: their ratio."
    with lab.figure("self_diffusion", caption, 2) as axes:
        for n, density in enumerate(densities):
            colour = draw(axes[0], etas, collective[:, n], f"$n$ = {density:g}", fmt=MARKERS[n])
            axes[0].plot(etas, own.value[:, n], color=colour)
            draw(axes[1], etas, ratio[:, n], fmt=MARKERS[n])
        level(axes[1], 1)
        axes[0].set(ylabel="diffusion coefficient", ylim=(0, None))
        axes[1].set(ylabel=r"$D/D_\mathrm{self}$", ylim=(0.96, 1.04))
        axes[0].legend()
        for ax in axes:
            against_eta(ax, etas[1])
