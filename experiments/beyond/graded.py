"""Does a graded radius rectify heat?

Eight columns at spacing 2.1, whose radius falls from 1 to 0.915, with 22 particles between thermal
walls. The horizon is finite throughout. The rectification is |J_u| with the small discs hot, over
|J_u| with the large ones hot, less 1. The walls' mean temperature is 150.
"""

from collections.abc import Iterator

import numpy as np

from ..claims import Claim, Rival, equals, exceeds
from ..figures import draw
from ..lab import Lab
from ..measured import exponent


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("graded")
    differences = np.diff(result.data.bath_temperature.values)[:, 0]
    current, is_small_hot = result["energy_current"], differences > 0
    small_hot, large_hot = -current[is_small_hot], current[~is_small_hot][::-1]
    steps = differences[is_small_hot]
    rectification = small_hot / large_hot - 1

    yield exceeds(f"It rectifies, at ΔT = {steps[-1]:g}", rectification[-1], 0)
    text = "The rectification is proportional to ΔT: exponent"
    yield equals(text, exponent(steps, rectification), 1, Rival("quadratic", 2))
    warmth = result.derive(lambda d: d.temperature.mean("x"))
    lab.conclude(
        f"""Yes. A radius that falls by {np.ptp(result.config.channel.radius):.1%} along the channel
        lets {rectification[-1].percent} more heat through with the small discs hot than the other
        way round, between T = 60 and 240. The effect is nonlinear, and falls with the difference:
        to {rectification[0].percent} at ΔT = {steps[0]:g}. The profiles suggest a reason. Most of
        the temperature drops among the large discs, whose gaps are narrow. So with the small discs
        hot the channel is warmer on average, {warmth[-1].value:.0f} against {warmth[0].value:.0f},
        and its particles are faster.""",
        f"Yes, by {rectification[-1].percent} between T = 60 and 240.",
    )

    caption = """The profiles at the largest difference, and the rectification with a line through
        the origin."""
    with lab.figure("graded", caption, 3) as axes:
        for n, label, marker in ((0, "large discs hot", "o-"), (-1, "small discs hot", "s-")):
            for ax, name in zip(axes, ("temperature", "density"), strict=False):
                draw(ax, result.data.x, result[name][n], label, fmt=marker)
        axes[0].set(xlabel="position $x$", ylabel="temperature $T$", ylim=(40, 290))
        axes[1].set(xlabel="position $x$", ylabel=r"density $\rho$", ylim=(0, 2))
        axes[0].legend(loc="upper center")
        draw(axes[2], steps, rectification * 100)
        axes[2].axline(
            (0, 0), slope=100 * (rectification / steps).pooled().value, color="k", linestyle=":"
        )
        axes[2].set(xlabel="$ΔT$", ylabel="rectification, %", xlim=(0, None), ylim=(0, None))
