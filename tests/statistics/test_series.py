"""A frame's values belong to its label, also after an extension."""

import json

import numpy as np
import pytest

import gpu_lorentz
from tests.support.setups import assert_alike, config, reservoir, run, small, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::gpu_lorentz.LorentzWarning")


def filling(**more):
    empty = {"gas__particles": 0, "run__warmup": 0, "measure__frames": 10}
    return run(config(reservoir(density=1), replicas=4000, time=1, **empty | more))


def test_a_filling_channel_at_the_default_step_and_a_fine_one():
    usual, fine = filling(), filling(run__step=0.001, run__seed=2)
    assert_alike(usual, fine, "particles_series", error_below=0.07)
    assert usual["particles_series_sem"].sel(time=0.05) < 0.02
    assert "Lower run.step" not in str(warnings_of(usual))


def test_a_step_that_is_too_coarse_for_a_series_is_noticed():
    assert "Lower run.step" in str(warnings_of(filling(run__step=0.1)))


@pytest.mark.parametrize(
    ("times", "frames"), [([12], 12), ([12.5], 13), ([20], 10), ([30], 10), ([19, 38, 80], 14)]
)
def test_an_extension_keeps_at_least_its_frames(store, times, frames):
    run(small(measure__frames=10, run__step=0.25), store)
    for time in times:
        data = gpu_lorentz.resume(store, time=time, progress=False)
    assert data.sizes["time"] == json.loads(data.attrs["config"])["measure"]["frames"] == frames
    assert (frames != 10) == ("measure.frames has changed" in str(warnings_of(data)))
    # Each whole frame is that of an unbroken run with frames as long.
    length = 2 * data["time"].values[0]
    whole = int(time // length)
    unbroken = run(small(time=whole * length, measure__frames=whole, run__step=0.25))
    for name in ("time", "temperature_series", "disc_temperature_series", "energy_current_series"):
        np.testing.assert_allclose(data[name][:whole], unbroken[name], rtol=1e-9)
    assert data["particles_series"].notnull().all()
    again = run(small(measure__frames=10, run__step=0.25), store, existing="resume")
    assert again.sizes["time"] == frames
