"""An engine beyond linear response.

Twelve discs lie between reservoirs at T = 200 and 100, so Carnot's efficiency ε_C is ½. The hot one
has density 1, and the load is the cold one's density. Power and efficiency depend on the zero of μ,
and here μ = T·ln(density/T). In linear response the efficiency at the highest power is at most
ε_C/2. We take the highest power to be at the load 0.2, close to where smooth discs have it.

The uncertainty product Q is the entropy production times the variance of the particle current, over
its square. The thermodynamic uncertainty relation says that Q ≥ 2. It is proved for Markov jumps
and overdamped motion, and not for inertial particles such as ours. A run of six discs with the
densities 1 and 0.5, both at T = 150, shows how near a weak drive comes.
"""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from ..claims import Claim, OffBy, equals, exceeds, stays_below
from ..figures import MARKERS, draw, level
from ..lab import Lab

HOT, COLD = 200.0, 100.0
FULL_LOAD, HEAVY_LOAD = 0.2, 0.6


def smooth_discs(loads: np.ndarray) -> dict[str, np.ndarray]:
    """The exact curves at η = 0. The power lacks a constant factor."""
    forth, back = np.sqrt(HOT), loads * np.sqrt(COLD)
    hot_mu, cold_mu = HOT * np.log(1 / HOT), COLD * np.log(loads / COLD)
    current, energy = forth - back, 1.5 * (forth * HOT - back * COLD)
    power, heat = current * (cold_mu - hot_mu), energy - hot_mu * current
    return {
        "power": power,
        "efficiency": power / heat / (1 - COLD / HOT),
        "product": ((heat - power) / COLD - heat / HOT) * (forth + back) / current**2,
    }


def product(data: xr.Dataset) -> xr.DataArray:
    return data.uncertainty_product.mean("terminal", skipna=False)


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("engines")
    etas, loads = (result.data[key].values for key in ("channel.eta", "right.density"))
    power, efficiency = result["power"], result["efficiency_over_carnot"]
    products, exact = result.derive(product), smooth_discs(loads)
    one, full, heavy = list(etas).index(1), *(list(loads).index(n) for n in (FULL_LOAD, HEAVY_LOAD))
    driven = loads <= HEAVY_LOAD

    factor = power[0] / exact["power"]
    text = "At η = 0 the power has its exact curve: over it"
    yield equals(text, factor / factor.pooled().value, 1, OffBy(0.03))
    text = "So has ε/ε_C"
    yield equals(text, efficiency[0], exact["efficiency"], OffBy(0.01))
    text = "So has Q, up to the load 0.6: over it"
    yield equals(text, products[0, driven] / exact["product"][driven], 1, OffBy(0.1))
    text = "Spin lowers the highest power: at η = 1, over that at 0"
    yield stays_below(text, power[one, full] / power[0, full], 0.6)
    text = "It costs efficiency under a heavy load: at 0.6, the same ratio"
    yield stays_below(text, efficiency[one, heavy] / efficiency[0, heavy], 0.9)
    lowest = efficiency[np.argmin(np.nan_to_num(efficiency.value[:, full])), full]
    text = "At the highest power ε/ε_C exceeds the ½ of linear response: the least of all η"
    yield exceeds(text, lowest, 0.5)
    least = [
        products[n, np.argmin(np.nan_to_num(row, nan=np.inf))]
        for n, row in enumerate(products.value)
    ]
    nearest = min(least, key=lambda q: q.value)
    yield exceeds("No engine comes near the bound: the least Q", nearest, 3)
    weak = lab.run("weak_drive").derive(product)
    yield exceeds("The weak drive respects it at η = 1: Q", weak, 2)

    text = "There Q is less than 2% above the 3·ln 2 of independent particles: the excess"
    yield stays_below(text, weak / (3 * np.log(2)) - 1, 0.02)

    best = [efficiency[n, np.argmax(np.nan_to_num(row))] for n, row in enumerate(efficiency.value)]
    lab.table(
        {
            "η": [f"{eta:g}" for eta in etas],
            "power at the load 0.2": [power[n, full] for n in range(len(etas))],
            "ε/ε_C there": [efficiency[n, full] for n in range(len(etas))],
            "best ε/ε_C": best,
            "least Q": least,
        }
    )
    lab.conclude(
        f"""Smooth discs make the best engine, with up to {best[0]} of Carnot's efficiency. Spin
        slows the particles and lets heat bypass them. At η = 1 it leaves
        {(power[one, full] / power[0, full]).percent} of the power, and at best {best[one]} of
        Carnot's efficiency. Heavy discs win back some efficiency, {best[-1]} at η = {etas[-1]:g},
        but lose more power. At the highest power the efficiency is {lowest} of Carnot's or more,
        which linear response would forbid. The uncertainty relation holds with room to spare: the
        least Q of any engine is {nearest}. A weak drive by the density alone comes down to
        {weak}.""",
        f"At η = 1 it reaches {best[one]} of Carnot's efficiency. No engine has Q below "
        f"{nearest.value:.1f}.",
    )

    caption = """Efficiency against power as the load grows, and the uncertainty product. The black
        curves are exact at η = 0, and the dotted lines are the two bounds: that of linear
        response at the highest power, and 2."""
    with lab.figure("engines", caption, 2) as axes:
        for n, eta in enumerate(etas):
            look = {"fmt": MARKERS[n] + "-" * bool(eta), "label": f"η = {eta:g}"}
            draw(axes[0], power.value[n], efficiency[n], **look)
            draw(axes[1], loads, products[n], **look)
        fine = np.geomspace(COLD / HOT**2, 1.41, 400)
        curves = smooth_discs(fine)
        axes[0].plot(curves["power"] * factor.pooled().value, curves["efficiency"], "k", lw=0.6)
        axes[1].plot(fine, curves["product"], "k", lw=0.6)
        level(axes[0], 0.5)
        level(axes[1], 2)
        axes[0].set(xlabel="power $P$", ylabel="$ε/ε_C$", xlim=(0, None), ylim=(0, 0.8))
        axes[1].set(xlabel="load: the cold reservoir's density", ylabel="$Q$", xscale="log")
        axes[1].set(ylim=(0, 12))
        axes[1].legend(loc="upper center")
