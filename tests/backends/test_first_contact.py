"""No GPU works on a job before it has given the CPU's bits on a few of that job's replicas."""

import ctypes
import json
import warnings
from pathlib import Path

import numpy as np
import pytest

import gpu_lorentz
from gpu_lorentz.backends import memo
from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.backends.cuda.backend import SHAPE_VARIABLE, CudaBackend
from gpu_lorentz.backends.cuda.first_contact import NO_JUDGE
from gpu_lorentz.diagnostics.selftest import runs_for
from gpu_lorentz.native.layout import REPLICA
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.setups import (
    assert_same_bits,
    config,
    reservoir,
    run,
    small,
    thermal,
    warnings_of,
    without_a_compiler,
)
from tests.support.stand_in import flipping
from tests.support.states import run_of
from tests.support.stores import quietly, resumed
from tests.support.variants import every_device_variant

REPLICAS = 7  # more than are checked
JOB = small(replicas=REPLICAS, time=4, run__warmup=1)
TEAM, PLAIN = "team32+queue+state", "32x16"


def is_team(launch):
    return not hasattr(launch, "lanes")


def checks_of(data):
    checks = json.loads(data.attrs["gpu_checks"])
    return {check["shape"]: (check["against"], check["fault"]) for check in checks}


def checking(cupy):
    return [launch for launch in cupy.launches if launch.size < REPLICAS]


def test_a_sound_gpu_is_checked_first_and_the_store_says_so(stand_in, store):
    cupy = stand_in(checks=True)
    run(JOB, store, "cuda")
    first = cupy.launches[: len(checking(cupy))]
    assert first == checking(cupy)
    assert {is_team(launch) for launch in first} == {True, False}
    data = gpu_lorentz.load(store)
    assert checks_of(data) == {PLAIN: ("cpu", None), TEAM: ("cpu", None)}
    gpus = [check["gpu"] for check in json.loads(data.attrs["gpu_checks"])]
    assert gpus == ["Stand-in, GPU 0", "Stand-in"]
    assert "gpu_checks" not in run(JOB).attrs


def faults_in(runs):
    gpu = CudaBackend()
    with gpu.hold(Batch([Block(run, 0, 1) for run in runs])):
        return [check.fault for check in gpu.checks]


@every_device_variant
def test_there_is_no_false_alarm_in_any_variant(stand_in, variant):
    stand_in(checks=True, teams=False)
    runs = runs_for(variant)
    assert faults_in(runs[:5]) == [None, None]
    if not variant.terminals:  # the other runs are the rings of `onsager`
        assert faults_in(runs[5:]) == [None, None]


@pytest.mark.thorough
def test_nor_if_a_replica_runs_out_of_slots(stand_in):
    stand_in(checks=True)
    filling = run_of(config(reservoir(density=30), gas__particles=2, run__warmup=0, run__step=0.5))
    filling.__dict__["capacity"] = 8
    assert faults_in([filling]) == [None, None]


def test_the_verdict_is_remembered_for_that_driver_and_kind_of_job(stand_in):
    stand_in(checks=True)
    first = run(JOB, backend="cuda")
    cupy = stand_in(checks=True)
    again = run(gpu_lorentz.load_config(JOB, {"run.seed": 5}), backend="cuda")
    assert not checking(cupy)
    assert again.attrs["gpu_checks"] == first.attrs["gpu_checks"]
    for change in ({"left": thermal()}, {"channel": {"discs": 40}}):
        cupy = stand_in(checks=True)
        run(JOB.to_dict() | change, backend="cuda")
        assert checking(cupy)
    cupy = stand_in(checks=True, driver=13000)
    run(JOB, backend="cuda")
    assert checking(cupy)


def test_a_check_in_which_next_to_nothing_happens_is_not_remembered(stand_in):
    stand_in(checks=True)
    run(small(replicas=REPLICAS, time=0.001, run__warmup=0), backend="cuda")
    assert not list(memo.cache_folders()[0].glob("*.passed"))


def test_a_fault_that_shows_only_after_a_pause_is_found(stand_in):
    def goes_on(launch):
        replicas = np.frombuffer(ctypes.string_at(*launch.arrays[1]), REPLICA)
        return is_team(launch) and replicas["events"].any()

    flipping(stand_in(checks=True), goes_on)
    data = run(JOB, backend="cuda")
    assert checks_of(data)[TEAM][1]
    assert_same_bits(data, run(JOB))


def test_a_damaged_verdict_is_no_verdict(stand_in):
    stand_in(checks=True)
    run(JOB, backend="cuda")
    for path in memo.cache_folders()[0].glob("*.passed"):
        path.write_text("")
    cupy = stand_in(checks=True)
    assert checks_of(run(JOB, backend="cuda"))[TEAM] == ("cpu", None)
    assert checking(cupy)


@pytest.mark.parametrize("array", ["discs", "particles", "tallies"])
def test_a_shape_that_flips_a_bit_is_dropped_with_a_report(stand_in, monkeypatch, array):
    monkeypatch.setenv(SHAPE_VARIABLE, TEAM)
    for _ in ("found", "remembered"):
        cupy = flipping(stand_in(checks=True), is_team, array)
        with warnings.catch_warnings(record=True, action="always") as caught:
            data = gpu_lorentz.run(JOB, backend="cuda", progress=False)
        (report,) = (str(one.message) for one in caught if TEAM in str(one.message))
        for words in (
            "team32+queue and",
            "Stand-in",
            "CUDA 12.9",
            "NVRTC",
            "gpu-lorentz",
            "lattice",
            array,
        ):
            assert words in report
        assert array in checks_of(data)[TEAM][1]
        assert report in warnings_of(data)
        assert_same_bits(data, run(JOB))
    assert not any(map(is_team, cupy.launches[len(checking(cupy)) :]))


def test_it_is_reported_even_if_auto_then_takes_the_cpu(stand_in):
    flipping(stand_in(checks=True), is_team)
    with warnings.catch_warnings(record=True, action="always") as caught:
        data = gpu_lorentz.run(JOB, progress=False)
    assert data.attrs["backend"] == "cpu"
    (report,) = (str(one.message) for one in caught if TEAM in str(one.message))
    assert "other bits" in report


def test_if_the_plain_shape_flips_a_bit_the_run_stops(stand_in, store):
    cupy = flipping(stand_in(checks=True), lambda _: True)
    with pytest.raises(gpu_lorentz.LorentzError, match=r"32x16.*cannot be trusted"):
        run(JOB, backend="auto")
    with pytest.raises(gpu_lorentz.LorentzError, match=r"gpu-lorentz resume .* --backend cpu$"):
        run(JOB, store, "cuda")
    assert cupy.launches == checking(cupy)
    assert_same_bits(data := resumed(store), run(JOB))
    assert "other bits" in checks_of(data)[PLAIN][1]


@pytest.mark.parametrize("order", [(0, 1), (1, 0)])
def test_each_card_answers_for_itself(stand_in, order):
    flipping(stand_in(checks=True, devices=2), lambda launch: launch.device == 1)
    for device in order:
        if device == 0:
            assert_same_bits(run(JOB, backend="cuda", devices=[0]), run(JOB))
        else:
            with pytest.raises(gpu_lorentz.LorentzError, match=r"GPU 1 .*cannot be trusted"):
                run(JOB, backend="cuda", devices=[1])


def test_a_shape_that_crashes_is_dropped_from_the_next_run(stand_in, store):
    cupy = stand_in(checks=True)
    run(JOB, backend="cuda")
    first_of_a_team = 1 + [*map(is_team, cupy.launches)].index(True)
    stand_in(checks=True, driver=13000, fails_at=("launch", first_of_a_team))
    with pytest.raises(gpu_lorentz.LorentzError, match=r"illegal.*now dropped.*gpu-lorentz resume"):
        run(JOB, store, "cuda")
    cupy = stand_in(checks=True, driver=13000)
    data = run(JOB, store, "cuda", existing="resume")
    assert not any(is_team(launch) and launch.block == 32 for launch in cupy.launches)
    assert "illegal" in checks_of(data)[TEAM][1]
    assert_same_bits(data, run(JOB))


def test_without_a_compiler_the_plain_shape_is_the_judge(stand_in, monkeypatch):
    expected = run(JOB)
    flipping(stand_in(checks=True), is_team)
    monkeypatch.setattr(CpuBackend, "prepare", without_a_compiler)
    data = run(JOB, backend="cuda")
    assert checks_of(data)[PLAIN] == (NO_JUDGE, None)
    assert checks_of(data)[TEAM][0] == PLAIN
    assert "other bits" in checks_of(data)[TEAM][1]
    assert any("But either of the two may be the wrong one" in one for one in warnings_of(data))
    assert_same_bits(data, expected)


def test_the_checks_outlast_a_failure_another_backend_and_a_merge(stand_in, tmp_path):
    stand_in(checks=True)
    expected = checks_of(run(JOB, backend="cuda"))
    stand_in(checks=True, fails_at=("launch", 4))
    paths = [tmp_path / "1.zarr", tmp_path / "2.zarr"]
    with pytest.raises(gpu_lorentz.LorentzError, match="illegal"):
        run(JOB, paths[0], "cuda", checkpoint_interval=0)
    assert checks_of(resumed(paths[0])) == expected
    run(gpu_lorentz.load_config(JOB, {"run.seed": 99}), paths[1])
    assert checks_of(quietly(gpu_lorentz.merge, paths)) == expected


def test_the_default_job_goes_through_a_warp_and_stores_what_the_cpu_does(stand_in, cli):
    cupy = stand_in(checks=True, multiprocessors=108)
    assert cli("init", "-o", "job.toml").status == 0
    short = ["run.replicas=6", "run.warmup=2", "run.time=4"]
    settings = [word for one in short for word in ("--set", one)]
    for name in ("cuda", "cpu"):
        assert (
            cli("run", "job.toml", "-o", f"{name}.zarr", "--backend", name, *settings).status == 0
        )
    assert {(is_team(launch), launch.block) for launch in cupy.launches if launch.size == 6} == {
        (True, 32)
    }

    def arrays(store):
        files = (path for path in Path(store).rglob("*") if path.is_file())
        named = {path.relative_to(store): path for path in files}
        results = (name for name in named if len(name.parts) > 1 and name.parts[0] != "checkpoint")
        return {name: named[name].read_bytes() for name in results}

    assert len(arrays("cpu.zarr")) > 50
    assert arrays("cuda.zarr") == arrays("cpu.zarr")
    assert json.loads(cli("show", "cuda.zarr", "--json").out)["gpu_checks"][1]["shape"] == TEAM
