"""Collisions per second on one core: of the kernel, the Numba reference and `billiards`.

The cases take turns, so that a machine's changing load touches them all alike.
"""

import argparse
import importlib.util
import statistics
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.backends.reference.backend import ReferenceBackend
from gpu_lorentz.diagnostics.bench import collision_rate
from gpu_lorentz.machine import processor_name, usable_cores
from gpu_lorentz.model.config import CRITICAL_SPACING
from gpu_lorentz.model.geometry import Geometry

MIXTURE = {"gas.masses": [1, 4], "left.density": [0.45] * 2, "right.density": [0.48] * 2}
RING = {"left.kind": "periodic", "right.kind": "periodic", "channel.discs": 300}
RING |= {"gas.density": 0.93, "gas.temperature": 150}
THERMAL = {"left.kind": "thermal", "right.kind": "thermal", "gas.particles": 41}
MIRRORS = THERMAL | {"left.kind": "mirror", "right.kind": "mirror", "gas.temperature": 150}
THERMOSTAT = {"thermostat.temperature": 150}
# The number of replicas, and what differs from the speed workload.
CASES: dict[str, tuple[int, dict]] = {
    "the workload": (512, {}),
    "thermal walls": (512, THERMAL),
    "mirrors": (512, MIRRORS),
    "thermal walls, 8 discs": (512, THERMAL | {"channel.discs": 8, "gas.particles": 11}),
    "alpha = 10": (512, {"left.alpha": 10, "right.alpha": 10}),
    "8 replicas": (8, {}),
    "1 replica": (1, {}),
    "300 discs": (64, {"channel.discs": 300}),
    "3,000 discs": (16, {"channel.discs": 3000}),
    "two species": (512, MIXTURE),
    "one formula": (512, {"measure.observables.stress": "mass*vx*vy"}),
    "spacing 2.2": (512, {"channel.spacing": 2.2}),
    "spacing 2.5": (512, {"channel.spacing": 2.5}),
    "300 discs in a ring": (64, RING),
    "the same in 10 rows": (64, RING | {"channel.rows": 10}),
    "300 discs in 10 rows": (64, {"channel.discs": 300, "channel.rows": 10}),
    "spacing 2.5, 3 rows": (512, {"channel.spacing": 2.5, "channel.rows": 3}),
    "spacing 2.5, radii of 0.9 to 1": (512, {"channel.spacing": 2.5, "disorder.radius": [0.9, 1]}),
    "radii of 0.8 to 1": (512, {"disorder.radius": [0.8, 1]}),
    "radii of 0.5 to 1": (512, {"disorder.radius": [0.5, 1]}),
    "a map of 120 × 20": (512, {"measure.map": [120, 20]}),
    "electric = -0.5": (512, {"field.electric": -0.5}),
    "magnetic = 10": (512, {"field.magnetic": 10}),
    "a thermostat": (512, THERMOSTAT),
    "a thermostat, electric = -0.5": (512, THERMOSTAT | {"field.electric": -0.5}),
    "a span on each end": (512, {"left.span": [0, 3], "right.span": [0, 3]}),
    "mirrors at the sides": (512, {"bottom.kind": "mirror", "top.kind": "mirror"}),
    "single precision": (512, {"run.precision": "single"}),
    "single, electric = -0.5": (512, {"run.precision": "single", "field.electric": -0.5}),
}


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


def contestants() -> dict[str, Callable[[float], float]]:
    cpu, cores = CpuBackend(1), usable_cores()
    found: dict[str, Callable[[float], float]] = {
        f"cpu, {name}": partial(collision_rate, cpu, replicas, overrides=changes)
        for name, (replicas, changes) in CASES.items()
    }
    found[f"cpu, on {cores} cores"] = partial(collision_rate, CpuBackend(cores), 512)
    found["reference"] = partial(collision_rate, ReferenceBackend(1), 8)
    if importlib.util.find_spec("billiards"):
        found["billiards"] = billiards_rate
    else:
        print("`pip install billiards` adds that package to the table.")
    return found


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("--seconds", type=float, default=1.0, help="for each measurement")
    parser.add_argument("--rounds", type=int, default=5, help="of which the median is shown")
    given, cases = parser.parse_args(), contestants()
    rounds = [[measure(given.seconds) for measure in cases.values()] for _ in range(given.rounds)]
    print(f"{processor_name()}\n\n| case | collisions/s | cost of a collision |\n|---|---|---|")
    for number, name in enumerate(cases):
        rate = statistics.median(rates[number] for rates in rounds)
        cost = statistics.median(rates[0] / rates[number] for rates in rounds)
        print(f"| {name} | {rate:.2e} | {cost:,.{2 if cost < 10 else 0}f} |")


if __name__ == "__main__":
    main()
