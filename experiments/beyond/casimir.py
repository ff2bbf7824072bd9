"""Onsager–Casimir: L_ab(B) = L_ba(−B).

Any mirror or glide symmetry makes L_ab even in B, and then the relation says no more than plain
reciprocity. These eight discs have η = 0.1, 5 | 5, 0.1 | 1, 1 | 0, 0, which has neither.
"""

from collections.abc import Iterator

import numpy as np

from ..claims import Claim, Measured, equals, finding
from ..lab import Lab, draw


def study(lab: Lab) -> Iterator[Claim]:
    result = lab.run("casimir", method="gradient", quick={"run.replicas": 100, "run.time": 1500})
    # Each column of the matrix, at each field, comes from runs of its own.
    matrix = result.derive(lambda d: d.onsager_reduced.mean("onsager.temperature_step"))
    minus, plus = matrix[0], matrix[1]
    yield equals("l_ρu(B) / l_uρ(−B), at B = 10", plus[0, 1] / minus[1, 0], 1)
    yield equals("l_uρ(B) / l_ρu(−B)", plus[1, 0] / minus[0, 1], 1)
    yield equals("l_ρρ(B) / l_ρρ(−B)", plus[0, 0] / minus[0, 0], 1)
    yield equals("l_uu(B) / l_uu(−B)", plus[1, 1] / minus[1, 1], 1)
    odd = (plus[0, 1] + minus[1, 0]) / (plus[1, 0] + minus[0, 1])
    yield finding("Can L_ρu(B) and L_uρ(B) be told apart? Their ratio, from both fields", odd, 1)

    with lab.figure("casimir") as ax:
        pairs = {r"$l_{\rho u}(B)$": plus[0, 1], r"$l_{u\rho}(-B)$": minus[1, 0]}
        pairs |= {r"$l_{u\rho}(B)$": plus[1, 0], r"$l_{\rho u}(-B)$": minus[0, 1]}
        values = Measured(*np.transpose([(one.value, one.sem) for one in pairs.values()]))
        draw(ax, [0, 1], values[:2], "equal by Onsager–Casimir")
        draw(ax, [2, 3], values[2:], "likewise", fmt="s")
        ax.set_xticks(range(4), list(pairs))
        ax.set(ylabel="reduced cross coefficient", xlim=(-0.5, 3.5))
        ax.margins(y=0.3)
        ax.legend(loc="upper center", ncols=2)
