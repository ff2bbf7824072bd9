"""Why a field heats the channel, and the matching chemical gradient does not.

Both drive nearly the same currents and produce the same entropy. But the field does work, so that
dJ_u/dx = E·J_ρ, and that heat must be conducted out. In the gradient J_u is constant: the entropy
goes into the gas's expansion, which for an ideal gas takes no energy. All that is left there is
that the energy carried per particle depends a little on the density. These runs have E = −5 or
Δ(μ/T) = 1, ten times the paper's. The predictions solve the two conservation laws with the bulk's
coefficients; nothing is fitted.
"""

from collections.abc import Iterator
from functools import partial

import xarray as xr

from ..bulk import bulk_run, for_the_ends, hydrodynamics
from ..claims import Claim, OffBy, Rival, equals, found, left_open, stays_below
from ..figures import draw
from ..lab import Lab
from ..paper.electric import FIVE
from ..profiles import mid_channel_rise


def predictions(bulk: xr.Dataset, baths: xr.Dataset, field: float) -> list[xr.DataArray]:
    solution = hydrodynamics(bulk, baths, field)
    return [mid_channel_rise(solution), solution.particle_current]


def study(lab: Lab) -> Iterator[Claim]:
    bulk, heated, steep = bulk_run(lab), lab.run("joule"), lab.run("strong_gradient")
    cases = {
        "field": (heated, FIVE, heated.data.isel({"field.electric": FIVE}, drop=True), -5),
        "gradient": (steep, (), steep.data, 0),
    }
    rises, expected = {}, {}
    for name, (run, point, data, field) in cases.items():
        rises[name] = run.derive(mid_channel_rise)[point]
        predicted = bulk.derive(partial(predictions, baths=data, field=field))
        expected[name], current = predicted[0], predicted[1]
        text = f"In the {name}: the particle current over the prediction"
        ends = for_the_ends(1, is_guess=False)
        yield equals(text, run["particle_current"][point] / current, 1, OffBy(0.1), ends)
    warming = expected["field"]
    half = Rival("half of it", warming.value / 2)
    ends = for_the_ends(2 * warming.value, "twice it", is_guess=False)  # it goes as ℒ_ρρ/κ
    yield equals("In the field: the rise in mid-channel", rises["field"], warming, half, ends)
    cooling = stays_below("In the gradient it is negative", rises["gradient"], 0)
    yield found(cooling, "we had set out to test its size, and kept only the sign")
    because = "the prediction leaves out the steps at the walls, which are as large"
    text = "It has the predicted size"
    yield left_open(text, str(expected["gradient"]), rises["gradient"], because)
    lab.conclude(
        f"""A field warms the middle of the channel by {rises["field"]}. The chemical gradient that
        drives the same current even cools it a little, by {-rises["gradient"]}.
        Hydrodynamics with coefficients from equilibrium predicts a warming of {expected["field"]},
        and a cooling of {-expected["gradient"]}. It leaves out the steps at the walls, which
        are about as large as that cooling, so there only the sign can be compared.""",
        "The field does work, and the gradient none.",
    )

    with lab.figure("puzzle", "Points are measured, and lines predicted.", 2) as axes:
        for (name, (run, point, data, field)), marker in zip(cases.items(), "os", strict=True):
            solution = hydrodynamics(bulk.data, data, field)
            for ax, variable in zip(axes, ("temperature", "density"), strict=True):
                colour = draw(ax, data.x, run[variable][point], name, fmt=marker)
                ax.plot(solution.x, solution[variable], color=colour)
        axes[0].set(xlabel="position $x$", ylabel="temperature $T$")
        axes[1].set(xlabel="position $x$", ylabel=r"density $\rho$")
        axes[1].legend()
