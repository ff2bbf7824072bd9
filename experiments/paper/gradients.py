"""The Onsager coefficients from two gradients.

The paper's coefficients use a normalisation that it does not state: ours are larger by a common
factor near 1.4, and the ratios, which no normalisation touches, are close to its own. The density
is that of its Green–Kubo run, to which it compares them. Ours are checked against an isolated
ring's, to within 5%: a channel of 30 discs has end effects of a few per cent. Between thermal
walls κ is taken from the walls' temperatures, so it includes their contact resistance.
"""

from collections.abc import Iterator

import numpy as np

from gpu_lorentz import plots

from ..claims import Claim, Measured, all_equal, compared, equals, exceeds, finding
from ..lab import Lab, Result, draw, slope

ENTRIES = {"l_ρρ": (0, 0), "l_ρu": (0, 1), "l_uρ": (1, 0), "l_uu": (1, 1)}
IN_THE_TEXT = Measured(
    np.array([[0.1050, 0.1271], [0.1272, 0.7920]]), np.array([[0.003, 0.0017], [0.0048, 0.005]])
)
# Of an isolated ring with 88 particles on 32 discs, from two independent programs.
INDEPENDENT = np.array([[0.153, 0.184], [0.184, 1.10]])


def gradient_runs(lab: Lab) -> Result:
    lab.note_if_smaller("The gradients are ΔT = 30 and Δρ/ρ = 0.4, several times the paper's.")
    stronger = {"onsager.temperature_step": 0.2, "onsager.density_step": 0.4}
    quick = stronger | {"run.replicas": 128, "run.time": 3000}
    return lab.run("gradients", method="gradient", quick=quick)


def against_the_paper(label: str, result: Result, paper: Measured) -> Iterator[Claim]:
    for name, entry in ENTRIES.items():
        ours, check = result["onsager_reduced"][entry], INDEPENDENT[entry]
        yield compared(f"{label}: {name}", ours, paper[entry], Measured(check), 0.05 * check)


def study(lab: Lab) -> Iterator[Claim]:
    matrix = gradient_runs(lab)
    yield from against_the_paper("In the text", matrix, IN_THE_TEXT)
    ratios = matrix.derive(lambda d: d.onsager_reduced / d.onsager_reduced[0, 0])
    for name in ("l_ρu", "l_uu"):
        entry = ENTRIES[name]
        paper = IN_THE_TEXT[entry] / IN_THE_TEXT[0, 0]
        yield compared(f"{name} / l_ρρ", ratios[entry], paper, allowance=0.05 * paper.value)
    factor = matrix.derive(lambda d: (d.onsager_reduced / IN_THE_TEXT.value).mean())
    yield finding("The common factor, ours over the paper's", factor, 1, "not stated")
    yield equals("Reciprocity: (L_ρu − L_uρ) over their mean", matrix["reciprocity_defect"], 0)

    level = np.log(matrix.config.left.density / 150)  # type: ignore[operator]
    yield all_equal("μ/T is flat under a thermal drive", matrix["mu_over_t"][0], level, 0.01)
    yield all_equal("T is flat under a chemical drive", matrix["temperature"][1], 150, 0.3)

    walls = lab.run("conduction", quick={"run.time": 800})
    kappa = walls["energy_current"] * (-walls.length / 30)
    allowance = 0.03 * kappa.value
    yield equals("κ between thermal walls is that of the matrix", kappa, matrix["kappa"], allowance)

    sorted_gas = lab.run("thermodiffusion", quick={"run.replicas": 64, "run.time": 1000})
    bulk = {"x": slice(2, -2)}
    power = sorted_gas.derive(
        lambda d: 0.5 + slope(np.log(d.temperature[bulk]), np.log(d.density[bulk]))
    )
    etas = sorted_gas.data["channel.eta"].values
    yield exceeds("ρ√T is not constant at η = 1: its exponent of T", power[3], 0)
    yield exceeds("That exponent depends on η: η = 5 less η = 0.1", power[4] - power[1], 0)
    lowest = int(np.argmin(power.value))
    text = f"Its sign depends on η: the lowest exponent, at η = {etas[lowest]:g}"
    yield finding(text, power[lowest], stated="both signs")

    with lab.figure("gradients", 6) as axes:
        for column, drive in enumerate(("thermal", "chemical")):
            plots.temperature(matrix.data.sel(drive=drive), axes[column]).set_title(
                f"{drive} drive"
            )
            plots.mu_over_t(matrix.data.sel(drive=drive), axes[3 + column])
        plots.temperature(walls.data, axes[2]).set_title("thermal walls")
        draw(axes[5], etas, power, fmt="o-")
        axes[5].axhline(0, color="k", linestyle=":")
        axes[5].set(xscale="log", xlabel="η", ylabel=r"$d\ln(\rho\sqrt{T})\,/\,d\ln T$")
