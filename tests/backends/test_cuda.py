"""The backend's own Python code, on a real GPU where there is one and else on its PTX."""

import itertools
import re
import sys
from pathlib import Path

import pytest
from hypothesis import given

import gpu_lorentz
from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.backends.cuda.backend import CudaBackend
from gpu_lorentz.config.reading import as_toml
from gpu_lorentz.diagnostics.selftest import runs_for
from gpu_lorentz.execution import launching, race
from gpu_lorentz.native.source import VARIANTS
from gpu_lorentz.state import block
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block, replica_bytes
from gpu_lorentz.workflow import cost
from tests.support.expected import SHORT_WARM_UP, allowing
from tests.support.geometries import channels, examples
from tests.support.setups import assert_same_bits, closed, run, small, without_a_compiler
from tests.support.states import bits_of, final_state, run_of
from tests.support.stores import quietly, resumed
from tests.support.variants import every_device_variant


def assert_same_states(cuda, cpu, variant):
    for case in runs_for(variant):
        ours, theirs = (bits_of(final_state(backend, case, size=19)) for backend in (cuda, cpu))
        assert ours == theirs


@every_device_variant
def test_the_same_bits_as_the_cpu(cpu, cuda, variant):
    assert_same_states(cuda, cpu, variant)


@pytest.mark.thorough
def test_in_any_geometry(cpu, cuda):
    @examples(60)
    @given(channels())
    def check(channel):
        case = run_of(channel)
        assert bits_of(final_state(cuda, case)) == bits_of(final_state(cpu, case))

    check()


@pytest.mark.thorough
@pytest.mark.parametrize("variant", [VARIANTS[0], VARIANTS[6]], ids=str)
def test_so_does_the_code_for_the_newest_gpus(cpu, stand_in, variant):
    stand_in(architecture="sm_120", teams=False)  # which NVRTC makes with another optimiser
    assert_same_states(CudaBackend(), cpu, variant)


@pytest.mark.thorough
def test_the_state_stays_on_the_device_between_launches(stand_in):
    cupy = stand_in(teams=False)
    final_state(CudaBackend(), run_of(small(replicas=333, time=30)))
    assert len(cupy.launches) > 2
    assert cupy.allocations == 9
    assert 333 % cupy.launches[0].block != 0


def test_launches_keep_to_their_time_but_have_a_floor(stand_in, monkeypatch):
    monkeypatch.setattr(launching, "LAUNCH_SECONDS", 1e-9)
    cupy = stand_in()
    final_state(CudaBackend(), run_of(small(replicas=2, time=9, run__warmup=0)))
    assert {int(launch.budget) for launch in cupy.launches} == {128}
    assert len(cupy.launches) > 9


@pytest.mark.parametrize("shape", ["1x1", "team32+queue+state"])
def test_a_replica_s_start_counts_in_the_budget(in_shape, shape):
    def steps_of_two_launches():
        batch = Batch([Block(run_of(closed(particles=90, discs=32, run__step=1e-4)), 0, 1)])
        with in_shape(shape).hold(batch) as launch:
            for _ in range(2):
                before = batch.replicas["step"][0]
                launch(900)
                yield batch.replicas["step"][0] - before

    first, second = steps_of_two_launches()
    assert 0 < first < 0.8 * second


def test_a_batch_holds_a_few_times_what_fills_the_gpu(stand_in):
    cupy = stand_in(multiprocessors=1, teams=False)
    settings = small(replicas=5000, time=0.1, run__warmup=0, measure__per_replica=False)
    run(settings, backend="cuda")
    assert max(launch.size for launch in cupy.launches) == 4 * 512


@allowing(SHORT_WARM_UP)
def test_a_small_ensemble_is_spread_out_and_gets_a_hint(stand_in, capsys):
    cupy = stand_in(multiprocessors=80)
    gpu_lorentz.run(small(replicas=50, time=1), backend="cuda")
    assert (cupy.launches[0].grid, cupy.launches[0].block) == (50, 32)  # a warp to each
    assert "most of the GPU idle. It takes 1,280 replicas" in capsys.readouterr().err


def test_points_of_a_sweep_share_a_launch(stand_in):
    cupy, settings = stand_in(), small(sweep={"channel.discs": [4, 8], "channel.eta": [1, 2]})
    assert_same_bits(run(settings, backend="cuda"), run(settings))
    assert cupy.launches[0].size == 40


@pytest.mark.parametrize("devices", ["all", [2, 0]])
def test_several_devices(stand_in, devices):
    cupy, settings = stand_in(devices=3, teams=False), small(replicas=100)
    assert_same_bits(run(settings, backend="auto", devices=devices), run(settings))
    used = {launch.device for launch in cupy.launches}
    assert used == ({0, 1, 2} if devices == "all" else {0, 2})


@pytest.mark.parametrize("overstated", [1, 20])
def test_batches_fit_the_memory_or_shrink_until_they_do(stand_in, overstated):
    settings = small(replicas=200)
    memory = 50 * replica_bytes(run_of(settings))
    cupy = stand_in(teams=False, memory=memory, reported_memory=overstated * memory)
    assert_same_bits(run(settings, backend="cuda"), run(settings))
    assert (cupy.failed_allocations > 0) == (overstated > 1)


def test_a_device_too_small_for_one_replica(stand_in):
    stand_in(memory=100)
    with pytest.raises(gpu_lorentz.LorentzError, match="Not even one replica"):
        run(small(), backend="cuda")


@pytest.mark.parametrize(
    ("seconds", "winner", "loser"), [(1e-6, "cuda", "cpu"), (9, "cpu", "cuda")]
)
def test_auto_takes_the_faster_and_says_why(stand_in, monkeypatch, capsys, seconds, winner, loser):
    """On the race's clock a launch takes a millisecond, or on the GPU so many seconds."""
    cupy, ticks = stand_in(), itertools.count()
    now = lambda: 1e-3 * next(ticks) + (seconds - 1e-3) * len(cupy.launches)  # noqa: E731
    monkeypatch.setattr(race, "perf_counter", now)
    settings = small(replicas=3, time=2)
    data = quietly(gpu_lorentz.run, settings)
    assert data.attrs["backend"] == winner
    assert re.search(rf"Not {loser}: .* is slower. In a brief trial", capsys.readouterr().err)
    assert_same_bits(data, run(settings))


def test_auto_takes_a_gpu_that_is_named_or_has_no_rival(stand_in, monkeypatch):
    stand_in()  # which is far slower than the CPU
    data = run(small(replicas=2), backend="auto", devices=[0])
    assert (data.attrs["backend"], data.attrs["device"]) == ("cuda", "Stand-in (GPU 0)")
    assert run(small(replicas=2), backend="auto").attrs["backend"] == "cpu"
    monkeypatch.setattr(CpuBackend, "prepare", without_a_compiler)
    assert run(small(replicas=2), backend="auto").attrs["backend"] == "cuda"


@pytest.mark.parametrize(
    ("trouble", "words"),
    [({"memory": 1000}, "too little free memory"), ({"fails_at": ("launch", 1)}, "illegal")],
)
def test_auto_passes_over_a_gpu_that_fails_its_trial(stand_in, capsys, trouble, words):
    stand_in(**trouble)
    assert quietly(gpu_lorentz.run, small(replicas=2)).attrs["backend"] == "cpu"
    assert re.search(rf"Not cuda: .*GPU 0.*{words}", capsys.readouterr().err)


@allowing(SHORT_WARM_UP)
def test_auto_says_why_it_does_not(stand_in, capsys):
    stand_in(devices=0)
    assert gpu_lorentz.run(small()).attrs["backend"] == "cpu"
    assert "Not cuda: there is no usable GPU" in capsys.readouterr().err


def test_asked_for_by_name_it_says_how_to_get_it(stand_in, monkeypatch):
    stand_in()
    with pytest.raises(gpu_lorentz.InputError, match="no GPU 4"):
        run(small(), backend="cuda", devices=[4])
    monkeypatch.setitem(sys.modules, "cupy", None)
    with pytest.raises(gpu_lorentz.InputError, match=r'pip install ".\[cuda12\]"'):
        run(small(), backend="cuda")


def test_other_devices_are_left_alone(stand_in, cli):
    cupy = stand_in(devices=3)
    Path("job.toml").write_text(as_toml(small().to_dict()))
    assert cli("run", "job.toml", "--devices", 1).status == 0
    assert cupy.contexts == {1}
    assert cupy.current == 0  # where the user's own arrays go


def test_uploads_keep_no_pinned_memory(stand_in):
    cupy = stand_in()
    run(small(), backend="cuda")
    assert cupy.allocations > 0
    assert cupy.pinned_bytes == 0


@pytest.mark.parametrize("devices", [1, 3])
def test_batches_fit_the_host_s_memory_too(stand_in, monkeypatch, devices):
    settings = small(replicas=9000, time=0.1, run__warmup=0, measure__per_replica=False)
    cupy, room = stand_in(devices=devices, teams=False), 3000 * replica_bytes(run_of(settings))
    monkeypatch.setattr(block, "_MOST_REPLICAS", 256)
    results = cost.usable_memory() - 3 * cost.bytes_for_batches(cost.planned(settings))
    monkeypatch.setattr(cost, "usable_memory", lambda: results + 3 * room)
    run(settings, backend="cuda", devices="all")
    assert 2000 < devices * max(launch.size for launch in cupy.launches) <= 3000


def test_an_error_in_any_call_is_told_and_the_run_can_go_on(stand_in, tmp_path):
    settings = small(replicas=3, time=1, run__warmup=0)
    cupy, unbroken = stand_in(), run(settings)
    run(settings, backend="cuda")
    for number in range(1, cupy.calls["any"]):  # the last only gives memory back
        stand_in(fails_at=("any", number))
        store = tmp_path / f"{number}.zarr"
        with pytest.raises(gpu_lorentz.LorentzError, match=r"(?s)GPU 0.*illegal") as failure:
            run(settings, store, "cuda")
        assert store.exists() == ("gpu-lorentz resume" in str(failure.value))
        assert_same_bits(run(settings, store, existing="resume"), unbroken)


@pytest.mark.parametrize("devices", [1, 2])
def test_an_error_midway_loses_no_saved_work(stand_in, store, devices):
    settings = small(replicas=40)
    stand_in(devices=devices, teams=False, fails_at=("launch", 30), failing=0)
    with pytest.raises(gpu_lorentz.LorentzError, match=r"GPU 0\) failed.*gpu-lorentz resume"):
        run(settings, store, "cuda", devices="all", checkpoint_interval=0)
    assert 0 < quietly(gpu_lorentz.load, store).attrs["progress"] < 1
    assert_same_bits(resumed(store), run(settings))


@pytest.fixture(params=["raise ImportError('libcudart.so.12')", "import fastrlock_gone", ""])
def broken_cupy(request, tmp_path, monkeypatch):
    (tmp_path / "cupy.py").write_text(request.param)
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setitem(sys.modules, "cupy", None)  # so that the real one comes back afterwards
    del sys.modules["cupy"]


def test_a_broken_cupy_is_not_called_missing(broken_cupy, cli, one_variant):
    with pytest.raises(gpu_lorentz.InputError, match="CuPy is there, but"):
        run(small(), backend="cuda")
    assert "Verdict: FAILED" in cli("selftest").out


@pytest.mark.parametrize("call", ["select", "properties", "load", "allocate", "launch", "get"])
def test_the_self_test_has_a_verdict_after_any_error(stand_in, cli, one_variant, call):
    stand_in(fails_at=(call, 1))
    done = cli("selftest")
    assert done.status == 1
    assert "illegal memory access" in done.out
    assert "Verdict: FAILED" in done.out
