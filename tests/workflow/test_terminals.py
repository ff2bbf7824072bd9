"""Side walls and a thermostat go through stores, snapshots and trajectories."""

import numpy as np
import pytest

import gpu_lorentz
from gpu_lorentz.model.geometry import Geometry
from tests.support.setups import MIRROR, assert_close, reservoir, run, small

pytestmark = pytest.mark.filterwarnings("ignore::gpu_lorentz.LorentzWarning")

PROBED = small(
    bottom=reservoir(span=[2, 5]),
    top=MIRROR,
    thermostat__temperature=[0, 200, 90, 0],
    thermostat__coupling=0.5,
    disorder__eta=[0.5, 2],
    measure__cumulants=True,
    run__step=0.25,
)


def test_a_store_goes_on_as_one_run_would_have(store):
    run(PROBED, store)
    longer = gpu_lorentz.resume(store, time=20, replicas=14, progress=False)
    assert_close(longer, run(PROBED, overrides={"run.time": 20, "run.replicas": 14}))


def test_a_merge_pools_the_inflows(tmp_path):
    stores = [tmp_path / f"{seed}.zarr" for seed in (1, 2)]
    parts = [run(PROBED, one, overrides={"run.seed": int(one.stem)}) for one in stores]
    mean = (parts[0]["heat_inflow"] + parts[1]["heat_inflow"]) / 2
    np.testing.assert_allclose(gpu_lorentz.merge(stores)["heat_inflow"], mean)


def test_places_below_the_lowest_centres_are_not_wrapped():
    geometry = Geometry.of(PROBED)
    (snapshot,) = gpu_lorentz.snapshots(PROBED, count=1)
    events = gpu_lorentz.trajectory(PROBED, time=5)
    assert geometry.bottom <= snapshot["y"].min() < 0
    extremes = [events["y"].min(), events["y"].max()]
    np.testing.assert_allclose(extremes, [geometry.bottom, geometry.top])
