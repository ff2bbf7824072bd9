"""Short ways to write configs, run them, and judge the results."""

import json
import math
import subprocess
import sys
import warnings

import numpy as np

import gpu_lorentz
from gpu_lorentz.errors import BackendError

SPACING = 4 / math.sqrt(3)
FREE_AREA_PER_DISC = 2 * SPACING - math.pi

# With a hundred values in a test, a false alarm has a chance of one in a thousand.
SIGMAS = 4.5

MIRROR = {"kind": "mirror"}
PERIODIC = {"kind": "periodic"}


def reservoir(temperature=150.0, density=0.9, **more):
    return {"kind": "reservoir", "temperature": temperature, "density": density, **more}


def thermal(temperature=150.0, **more):
    return {"kind": "thermal", "temperature": temperature, **more}


def config(left=None, right=None, *, discs=8, replicas=128, time=100.0, **dotted):
    """`right` defaults to `left`. A key `a__b` stands for `a.b`. `sides` is both side walls."""
    left = left or reservoir()
    sweep = dotted.pop("sweep", {})
    base = {"left": left, "right": right or left, "sweep": sweep}
    sides = dotted.pop("sides", None)
    base |= {side: wall for side in ("bottom", "top") if (wall := dotted.pop(side, sides))}
    changes = {"channel.discs": discs, "run.replicas": replicas, "run.time": time}
    changes = {key: value for key, value in changes.items() if key not in sweep}
    changes |= {key.replace("__", "."): value for key, value in dotted.items()}
    return gpu_lorentz.load_config(base, changes)


def closed(wall=PERIODIC, particles=12, temperature=150.0, **more):
    return config(wall, gas__particles=particles, gas__temperature=temperature, **more)


def small(**more):
    """Done in a few milliseconds."""
    settings = {"replicas": 10, "time": 10.0, "run__warmup": 5.0} | more
    return config(reservoir(140), reservoir(160), **settings)


def run(settings, out=None, backend="cpu", method=None, **options):
    """Quietly, and without the warnings: those have tests of their own."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", gpu_lorentz.LorentzWarning)
        if method:
            return gpu_lorentz.onsager(settings, method, out, backend, progress=False, **options)
        return gpu_lorentz.run(settings, out, backend, progress=False, **options)


def without_a_compiler(*_):
    """To take the place of `CpuBackend.prepare`."""
    raise BackendError("there is no C++ compiler")


def config_of(data):
    return json.loads(data.attrs["config"])


def warnings_of(data):
    return json.loads(data.attrs["warnings"])


def assert_within(value, sem, expected, *, error_below, uncertainty=0.0):
    """`error_below` keeps a test sharp: it cannot pass on large error bars."""
    value, sem = np.asarray(value), np.asarray(sem)
    assert np.all(sem < error_below), f"the error is {sem.max():.3g}"
    scores = (value - expected) / np.hypot(sem, uncertainty)
    assert np.all(np.abs(scores) < SIGMAS), f"{value} is {scores.round(1)} σ from {expected}"


def assert_estimate(data, name, expected, **precision):
    assert_within(data[name], data[f"{name}_sem"], expected, **precision)


def assert_alike(first, second, name, *, error_below):
    """Of two independent runs."""
    sem = np.hypot(first[f"{name}_sem"].values, second[f"{name}_sem"].values)
    assert_within(first[name], sem, second[name].values, error_below=error_below)


def assert_same_bits(first, second):
    assert set(first.variables) == set(second.variables)
    for name in first.data_vars:
        np.testing.assert_array_equal(first[name].values, second[name].values, err_msg=name)


def assert_close(first, second):
    """Of the same replicas, whose sums were added up in another order."""
    assert (first["collisions"] == second["collisions"]).all()
    for name in second.data_vars:
        np.testing.assert_allclose(first[name], second[name], rtol=1e-7, atol=1e-9, err_msg=name)


COMMAND = (sys.executable, "-m", "gpu_lorentz")


def command(*arguments, **options):
    """In a process of its own."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, encoding="utf-8", **options
    )
