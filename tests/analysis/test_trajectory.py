"""A trajectory is the ensemble's own replica."""

import numpy as np
import pytest

import gpu_lorentz
from gpu_lorentz.analysis.paths import particle_tracks
from tests.support.setups import MIRROR, closed, run, small
from tests.support.variants import cuda_in_second_tier


@cuda_in_second_tier
def test_it_is_the_replica_that_the_ensemble_ran(backend, store):
    run(small(sweep={"field.magnetic": [0, 5]}), store, backend.name)
    collisions = gpu_lorentz.load(store, "replicas")["collisions"]
    for point, replica in [(0, 0), (1, 7)]:
        events = gpu_lorentz.trajectory(store, replica, time=10, run=point)
        assert (events["kind"] == "collision").sum() == collisions[point, replica]
        assert (np.diff(events["time"]) >= 0).all()


def test_paths_keep_out_of_the_discs_and_join_their_events():
    events = gpu_lorentz.trajectory(closed(MIRROR, field__electric=-20, field__magnetic=8), time=1)
    centres = (events["centre_x"] + 1j * events["centre_y"]).values
    height = 8 / np.sqrt(3)
    tracks = particle_tracks(events, np.linspace(0, 1, 5000))
    assert len(tracks) == 12
    for places, _ in tracks:
        assert np.abs(places[:, np.newaxis] - centres).min() > 1 - 1e-9
        strides = np.abs(np.diff(places))
        assert np.minimum(strides, np.abs(strides - height)).max() < 0.02


@pytest.mark.parametrize(
    "options", [{"replica": 10}, {"run": 1}, {"start": 10}, {"start": -6}, {"time": 0}]
)
def test_what_is_not_there_is_named(options):
    with pytest.raises(gpu_lorentz.InputError, match=f"^{next(iter(options))}: must"):
        gpu_lorentz.trajectory(small(), **options)
