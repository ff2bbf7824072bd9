"""The last finished results stay in sight until new ones are whole."""

import re
import shutil
import signal
import warnings

import pytest

import gpu_lorentz
from tests.support.doomed import doomed
from tests.support.setups import assert_close, assert_same_bits, config_of, run, small
from tests.support.stores import in_plain_xarray, quietly, resumed

SETTINGS = small(measure__frames=5)
LONGER = {"time": 30, "replicas": 15}


@pytest.fixture(scope="module")
def originals(tmp_path_factory):
    """A store before an extension, and after it."""
    before, after = (tmp_path_factory.mktemp("store") / "run.zarr" for _ in range(2))
    for path in (before, after):
        run(SETTINGS, path)
    resumed(after, **LONGER)
    return before, after


@pytest.fixture
def before(originals, store):
    shutil.copytree(originals[0], store)
    return originals[0]


def assert_shows(store, twin):
    for group in (None, "replicas"):
        wanted = gpu_lorentz.load(twin, group)
        assert_same_bits(in_plain_xarray(store, group), wanted)
        assert_same_bits(quietly(gpu_lorentz.load, store, group), wanted)
    assert in_plain_xarray(store).attrs["status"] == "finished"
    assert in_plain_xarray(store).attrs["config"] == in_plain_xarray(twin).attrs["config"]


def mistype_the_time(store):
    fate = {"moment": (".npz", 12), "number": signal.SIGINT}
    assert doomed(None, store, time=5e8, **fate) == 128 + signal.SIGINT


def test_a_mistyped_time_hides_nothing(store, before, cli):
    mistype_the_time(store)
    assert_shows(store, before)
    assert (
        f"to a time of 5e+08. `gpu-lorentz resume {store} --time 10` drops"
        in cli("show", store).err
    )
    rise = [
        gpu_lorentz.jackknife(one, lambda data: data.particles.item()) for one in (store, before)
    ]
    assert rise[0] == rise[1]


@pytest.mark.parametrize("frames", [None, 5])
def test_any_time_from_the_work_done_is_accepted(store, frames):
    run(small(measure__frames=frames), store)
    mistype_the_time(store)
    with pytest.raises(gpu_lorentz.InputError, match="less than the work done") as refusal:
        resumed(store, time=10.5)
    least = float(re.search(r"Give (\S+) or more, or 10 to drop", str(refusal.value))[1])
    data = resumed(store, time=least)
    assert data["measured_time"] == pytest.approx(least)
    whole = run(small(time=least, run__step=config_of(data)["run"]["step"]))
    assert_close(data[list(whole.data_vars)], whole)


def test_the_old_time_drops_the_extension(store, before):
    mistype_the_time(store)
    resumed(store, time=10)
    assert_shows(store, before)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        gpu_lorentz.load(store)
    assert len(list(store.glob("checkpoint/*.npz"))) == 1


def test_fewer_replicas_than_a_mistyped_number(store):
    run(small(), store)
    doomed(None, store, moment=("job.json", 2), delay=0.01, replicas=10**5, threads=1)
    assert_same_bits(resumed(store, replicas=5000), run(small(replicas=5000)))


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("moment", "is_new"),
    [
        (("job.json", 2), False),
        ((".npz", 9), False),
        (("temperature/0", 1), False),
        (("replicas/density/zarr.json", 2), False),
        (("run.zarr/zarr.json", 2), False),
        (("job.json", 3), True),
        (("job.json", 4), True),
    ],
    ids=str,
)
@pytest.mark.parametrize(("number", "status"), [(signal.SIGKILL, -signal.SIGKILL), (0, 1)])
def test_a_kill_or_a_full_disk_leaves_the_old_results_or_the_new(
    store, before, originals, moment, is_new, number, status
):
    assert doomed(None, store, moment=moment, number=number, **LONGER) == status
    assert_shows(store, originals[is_new])
    resumed(store, **LONGER)
    assert_shows(store, originals[1])
    assert len(list(store.rglob("*"))) == len(list(originals[1].rglob("*")))


@pytest.mark.parametrize("room", [500, 15_000], ids=["record", "block"])
def test_a_disk_that_fills_within_a_file(store, before, originals, room):
    assert doomed(None, store, room=room, number=0, **LONGER) == 1
    assert_shows(store, before)
    resumed(store, **LONGER)
    assert_shows(store, originals[1])


def test_a_resume_names_the_target_that_it_takes_over(store, before, cli):
    doomed(None, store, moment=(".npz", 5), time=30)
    assert (
        "unfinished, to a time of 30 and 15 replicas" in cli("resume", store, "--replicas", 15).err
    )


def test_the_config_can_ask_for_a_longer_time(store, before, originals):
    longer = {"run.time": LONGER["time"], "run.replicas": LONGER["replicas"]}
    run(SETTINGS, store, existing="resume", overrides=longer)
    assert_shows(store, originals[1])
    for overrides in (longer, {}):  # as when a job is queued again
        run(SETTINGS, store, existing="resume", overrides=overrides)
        assert_shows(store, originals[1])
