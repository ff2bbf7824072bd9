"""The limits of control groups, as containers and batch systems lay them out."""

import os
import resource

import pytest

from gpu_lorentz import machine


def quota(folder, microseconds):
    return {f"{folder}/cpu.cfs_quota_us": microseconds, f"{folder}/cpu.cfs_period_us": "100000"}


@pytest.fixture
def lay_out(tmp_path, monkeypatch):
    def write(membership, files):
        for name, text in (files | {"membership": membership}).items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")
    monkeypatch.setattr(machine, "_CONTROL_GROUPS", tmp_path)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    return write


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        ("0::/job", {"job/cpu.max": "max 100000"}, 64),
        ("0::/job/step", {"job/cpu.max": "250000 100000"}, 3),
        ("3:cpu,cpuacct:/job", quota("cpu/job", "-1"), 64),
        ("3:cpu,cpuacct:/job/step", quota("cpu,cpuacct/job", "400000"), 4),
        ("4:cpuset:/\n3:cpu,cpuacct:/docker/1f", quota("cpu", "50000"), 1),
    ],
)
def test_cpu_quotas(lay_out, membership, files, cores):
    lay_out(membership, files)
    assert machine.usable_cores() == cores


@pytest.mark.parametrize(
    ("membership", "name"),
    [("0::/job", "job/memory.max"), ("5:memory:/job", "memory/job/memory.limit_in_bytes")],
)
def test_memory_limits(lay_out, membership, name):
    lay_out(membership, {name: 10**8})
    assert machine.usable_memory() == 10**8


@pytest.mark.parametrize("kind", [resource.RLIMIT_AS, resource.RLIMIT_DATA], ids=["-v", "-d"])
def test_a_job_beyond_ulimit_is_refused(monkeypatch, cli, kind):
    arguments = ("run", "--dry-run", "--set", "run.replicas=600000")
    assert cli(*arguments).status == 0
    limits = {kind: (10**9, 10**9)}
    monkeypatch.setattr(resource, "getrlimit", lambda k: limits.get(k, [resource.RLIM_INFINITY]))
    assert machine.usable_memory() < 10**9
    assert "of memory" in cli(*arguments).err


def test_the_threads_that_publish_the_results_have_room_too(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (10**14, 10**14))
    room = []
    for cores in (1, 4):
        monkeypatch.setattr(machine, "usable_cores", lambda cores=cores: cores)
        room.append(min(machine._address_space_limits()))
    assert room[0] - room[1] > 3 * 64 * 2**20
