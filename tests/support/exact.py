"""Holds a dataset to values and errors that a test has worked out for itself."""

import json
import math

import numpy as np

import gpu_lorentz

REPLICAS = 6


def jackknifed(formulas, samples):
    """Each value and its error, by leaving out one sample at a time."""
    values = formulas(samples)
    others = [formulas(samples[:n] + samples[n + 1 :]) for n in range(len(samples))]
    spreads = {name: np.std([other[name] for other in others], axis=0) for name in values}
    return values | {f"{n}_sem": math.sqrt(len(samples) - 1) * spreads[n] for n in spreads}


def assert_holds(data, expected, may_vanish=()):
    """Also makes sure that each comparison would fail if the variable were doubled or negated."""
    for name, value in expected.items():
        scale = np.nanmax(np.abs(expected[name.removesuffix("_sem")]))
        tolerance = {"rtol": 1e-6, "atol": 1e-7 * scale + 1e-12}
        np.testing.assert_allclose(data[name], value, **tolerance, err_msg=name)
        if not name.startswith(may_vanish):
            for factor in (2, -1):
                assert not np.allclose(factor * data[name], value, **tolerance, equal_nan=True), (
                    name
                )


def config_of(data, run=0):
    changes = {key: values[run] for key, values in json.loads(data.attrs["config_by_run"]).items()}
    return gpu_lorentz.load_config(json.loads(data.attrs["config"]), changes)
