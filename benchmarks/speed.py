"""Collisions per second on one core: of the kernel, the Numba reference and `billiards`.

The cases take turns, so that a machine's changing load touches them all alike.
"""

import importlib.util
import os
import shutil
import statistics
import time
from collections.abc import Callable
from functools import partial
from unittest.mock import patch

import numpy as np

from docs.tables import table
from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.backends.reference.backend import ReferenceBackend
from gpu_lorentz.diagnostics.bench import collision_rate
from gpu_lorentz.machine import usable_cores
from gpu_lorentz.model.config import CRITICAL_SPACING
from gpu_lorentz.model.geometry import Geometry
from gpu_lorentz.native.source import VARIANTS

MIXTURE = {"gas.masses": [1, 4], "left.density": [0.45] * 2, "right.density": [0.48] * 2}
SINGLE = {"run.precision": "single"}
RING = {"left.kind": "periodic", "right.kind": "periodic", "channel.discs": 32}
RING |= {"gas.particles": 44, "gas.temperature": 150}
_THERMAL = {"left.kind": "thermal", "right.kind": "thermal", "gas.particles": 41}
_ELECTRIC = {"field.electric": -0.5}
# The number of replicas, and what differs from the workload.
CASES: dict[str, tuple[int, dict]] = {
    "the workload": (512, {}),
    "in single precision": (512, SINGLE),
    "8 replicas": (8, {}),
    "1 replica": (1, {}),
    "thermal walls": (512, _THERMAL),
    "thermal walls, 8 discs": (512, _THERMAL | {"channel.discs": 8, "gas.particles": 11}),
    "reservoirs with `alpha = 10`": (512, {"left.alpha": 10, "right.alpha": 10}),
    "3,000 discs, 16 replicas": (16, {"channel.discs": 3000}),
    "300 discs in 10 rows, 64 replicas": (64, {"channel.discs": 300, "channel.rows": 10}),
    "two species": (512, MIXTURE),
    "spacing 2.5": (512, {"channel.spacing": 2.5}),
    "radii drawn from 0.8 to 1": (512, {"disorder.radius": [0.8, 1]}),
    "`magnetic = 10`": (512, {"field.magnetic": 10}),
    "`electric = -0.5`": (512, _ELECTRIC),
    "`electric = -0.5`, in single precision": (512, _ELECTRIC | SINGLE),
    "a thermostat on every disc": (512, {"thermostat.temperature": 150}),
    "a span on each end": (512, {"left.span": [0, 3], "right.span": [0, 3]}),
    "mirrors at the sides": (512, {"bottom.kind": "mirror", "top.kind": "mirror"}),
}
# The particles and discs of a ring, and how many exponents.
_SPECTRA = ((3, 4, "all"), (44, 32, 1), (44, 32, 16), (44, 32, "all"))
_OTHER_COMPILERS = ("clang++", "zig", "g++-8")
_SUPERSCRIPTS = str.maketrans("0123456789", "⁰¹²³⁴⁵⁶⁷⁸⁹")


def in_powers(rate: float) -> str:
    digits, exponent = f"{rate:.1e}".split("e")
    return f"{digits}·10{str(int(exponent)).translate(_SUPERSCRIPTS)}"


def billiards_rate(seconds: float) -> float:
    """The same discs and 41 particles. It has smooth discs and mirrors, and no observables."""
    import billiards

    geometry, random = Geometry(15, CRITICAL_SPACING), np.random.default_rng(1)
    on_top_edge = geometry.centres[geometry.centres[:, 1] == 0] + (0, geometry.height)
    discs = [billiards.Disk(centre, 1) for centre in (*geometry.centres, *on_top_edge)]
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1)]) * (geometry.length, geometry.height)
    walls = [billiards.InfiniteWall(corners[n - 1], corners[n]) for n in range(4)]
    table = billiards.Billiard([*discs, *walls])
    for _ in range(41):  # on the lines between columns, which no disc crosses
        place = 2 * random.integers(1, 15), random.uniform(0, geometry.height)
        table.add_ball(place, random.normal(0, 150**0.5, 2))
    collisions, start = 0, time.perf_counter()
    while (elapsed := time.perf_counter() - start) < seconds:
        collisions += sum(
            isinstance(hit[2], billiards.Disk) for hit in table.evolve(table.time + 0.1)
        )
    return collisions / elapsed


def _compiled_by(compiler: str) -> CpuBackend:
    with patch.dict(os.environ, CXX=compiler):
        (backend := CpuBackend(1)).prepare(VARIANTS[0])
    return backend


def _contestants() -> dict[str, Callable[[float], float]]:
    cpu, cores = CpuBackend(1), usable_cores()
    found: dict[str, Callable[[float], float]] = {
        name: partial(collision_rate, cpu, replicas, overrides=changes)
        for name, (replicas, changes) in CASES.items()
    }
    found[f"the workload on {cores} cores"] = partial(collision_rate, CpuBackend(cores), 512)
    for name in _OTHER_COMPILERS:
        if importlib.util.find_spec("ziglang") if name == "zig" else shutil.which(name):
            found[f"compiled by {name}"] = partial(collision_rate, _compiled_by(name), 512)
    found["`reference`, 8 replicas"] = partial(collision_rate, ReferenceBackend(1), 8)
    if importlib.util.find_spec("billiards"):
        found["the package `billiards`"] = billiards_rate
    return found


def collisions(is_brief: bool) -> str:
    cases, (seconds, turns) = _contestants(), (0.01, 1) if is_brief else (1.0, 5)
    rounds = [[measure(seconds) for measure in cases.values()] for _ in range(turns)]
    rows = []
    for number, name in enumerate(cases):
        rate = statistics.median(rates[number] for rates in rounds)
        cost = statistics.median(rates[0] / rates[number] for rates in rounds)
        rows.append([name, in_powers(rate), f"{cost:,.{2 if cost < 10 else 0}f}"])
    return table(["case", "collisions/s", "cost of a collision"], rows)


def exponents(is_brief: bool) -> str:
    rows = []
    for particles, discs, count in _SPECTRA[: 1 if is_brief else None]:
        ring = {"gas.particles": particles, "channel.discs": discs, "measure.exponents": count}
        rate = collision_rate(CpuBackend(1), 4, 0.1 if is_brief else 3, RING | ring)
        rows.append([str(particles), str(discs), str(count), in_powers(rate)])
    return table(["particles", "discs", "exponents", "collisions/s"], rows)
