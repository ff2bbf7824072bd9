"""A real Dask cluster, of two worker processes on loopback."""

import os
import signal
import socket

import pytest

import gpu_lorentz
from gpu_lorentz.execution import cluster
from gpu_lorentz.store.checkpoint import Checkpoint
from tests.support.setups import assert_same_bits, run, small
from tests.support.stand_in import install_stand_in

distributed = pytest.importorskip("distributed", reason="needs the extra `dask`")

SETTINGS = small(replicas=60, time=5, sweep={"channel.discs": [4, 8]})


@pytest.fixture
def client():
    options = {"n_workers": 2, "threads_per_worker": 1, "dashboard_address": None}
    with distributed.LocalCluster(host="127.0.0.1", **options) as local, local.get_client() as one:
        yield one


def test_cpu_and_gpu_workers_give_the_local_run_s_bits(client, store, has_gpu):
    if not has_gpu:
        client.run(install_stand_in, workers=[min(client.nthreads())])
    data = run(SETTINGS, store, "auto", scheduler=client.scheduler.address)
    assert_same_bits(data, run(SETTINGS))
    assert has_gpu or set(data.attrs["backend"].split("+")) == {"cpu", "cuda"}
    longer = gpu_lorentz.resume(store, replicas=90, scheduler=client, progress=False)
    assert_same_bits(longer, run(SETTINGS, overrides={"run.replicas": 90}))


def test_a_worker_that_is_killed_midway(client, store, monkeypatch):
    victim, keep, saved = min(client.run(os.getpid).values()), Checkpoint.keep, []

    def keep_and_kill(checkpoint, block):
        keep(checkpoint, block)
        saved.append(block)
        if len(saved) == 20:
            os.kill(victim, signal.SIGKILL)

    monkeypatch.setattr(Checkpoint, "keep", keep_and_kill)
    data = run(SETTINGS, store, scheduler=client, checkpoint_interval=0)
    assert len(saved) > 40
    assert_same_bits(data, run(SETTINGS))


def test_a_scheduler_that_is_not_there(store, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(gpu_lorentz.InputError, match="scheduler: cannot reach"):
            run(SETTINGS, store, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert not store.exists()
