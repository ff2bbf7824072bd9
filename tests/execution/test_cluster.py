"""Real Dask clusters, of worker processes on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import Future
from contextlib import contextmanager

import pytest

import gpu_lorentz
from gpu_lorentz.backends import memo
from gpu_lorentz.execution import cluster, remote
from gpu_lorentz.store.blocks import BlockFiles
from tests.support.expected import SHORT_WARM_UP, allowing
from tests.support.setups import COMMAND, assert_same_bits, run, small
from tests.support.stand_in import StandIn, flipping, install_stand_in
from tests.support.stores import quietly, resumed

distributed = pytest.importorskip("distributed", reason="needs the extra `dask`")

SETTINGS = small(
    replicas=60, time=5, sweep={"channel.discs": [4, 8]}, measure__observables={"own": "vx**2"}
)
OPTIONS = {"threads_per_worker": 1, "dashboard_address": None, "host": "127.0.0.1"}

# Statements, since a process that lacks the package cannot unpickle a function of this file.
HIDE_THE_PACKAGE = "import sys; sys.modules['gpu_lorentz'] = None"
BE_OLDER = "from gpu_lorentz.execution import remote; remote.__version__ = '0.0.1'"
HIDE_THE_COMPILER = (  # and each cache folder, whose kernels would do instead
    "import os, tempfile; tempfile.tempdir = '{cache}';"
    "os.environ.update(CXX='/nowhere/g++', GPU_LORENTZ_CACHE='{cache}', XDG_CACHE_HOME='{cache}')"
)


@pytest.fixture(scope="module")
def local():
    return run(SETTINGS)


@pytest.fixture
def client():
    with distributed.LocalCluster(n_workers=2, **OPTIONS) as own, own.get_client() as one:
        yield one


@pytest.fixture
def on_saving(monkeypatch):
    """Call it with what to do after each save, which is told the count so far."""

    def install(action):
        keep, saves = BlockFiles.keep, []

        def keep_and_act(files, blocks):
            keep(files, blocks)
            if blocks:
                saves.append(blocks)
                action(len(saves))

        monkeypatch.setattr(BlockFiles, "keep", keep_and_act)
        return saves

    return install


def pretend_a_gpu(client, address, **properties):
    client.run(install_stand_in, workers=[address], **properties)


@allowing(SHORT_WARM_UP)
@pytest.mark.thorough
def test_cpu_and_gpu_workers_give_the_local_run_s_bits(client, store, local, has_gpu):
    if not has_gpu:
        pretend_a_gpu(client, min(client.nthreads()))
    data = run(SETTINGS, store, "auto", scheduler=client.scheduler.address)
    assert_same_bits(data, local)
    assert has_gpu or set(data.attrs["backend"].split("+")) == {"cpu", "cuda"}
    longer = gpu_lorentz.resume(store, replicas=90, scheduler=client, progress=False)
    assert_same_bits(longer, run(SETTINGS, overrides={"run.replicas": 90}))


@pytest.mark.thorough
def test_an_adaptive_cluster_grows_from_nothing(store, local, on_saving):
    with distributed.LocalCluster(n_workers=0, **OPTIONS) as own, own.get_client() as client:
        own.adapt(minimum=0, maximum=3, interval="100ms")
        sizes = []

        def let_it_grow(count):
            """Dask can take longer to retire an idle worker than the whole job does."""
            if count == 1:
                client.wait_for_workers(3, timeout=30)
            sizes.append(len(own.worker_spec))

        on_saving(let_it_grow)
        assert_same_bits(run(SETTINGS, store, scheduler=client, checkpoint_interval=0), local)
        assert max(sizes) == 3  # the tasks under way alone would ask for 2


@pytest.mark.thorough
def test_a_worker_that_is_killed_midway(client, store, local, on_saving):
    victim = min(client.run(os.getpid).values())
    saves = on_saving(lambda count: count == 5 and os.kill(victim, signal.SIGKILL))
    assert_same_bits(run(SETTINGS, store, scheduler=client, checkpoint_interval=0), local)
    assert len(saves) > 10


@pytest.mark.thorough
def test_all_workers_die_at_once_again_and_again(store, local, on_saving):
    """Dask itself gives up on a task when it has lost more workers than allowed."""
    options = OPTIONS | {"scheduler_kwargs": {"allowed_failures": 0}}
    with distributed.LocalCluster(n_workers=2, **options) as own, own.get_client() as client:
        victims = set()

        def kill_all(count):
            if count in (3, 8):
                client.wait_for_workers(2)
                for process in {nanny.pid for nanny in own.workers.values()} - {None}:
                    victims.add(process)
                    os.kill(process, signal.SIGKILL)

        on_saving(kill_all)
        assert_same_bits(run(SETTINGS, store, scheduler=client, checkpoint_interval=0), local)
        assert len(victims) == 4


@pytest.mark.thorough
def test_a_result_that_dies_with_its_worker(client, local, monkeypatch):
    """Dask then never settles its future, if the worker had reported the task as done."""
    submit, victims = cluster.ClusterPool._submit, client.run(os.getpid)

    def submit_and_lose(pool, address, function, *arguments):
        if function is not remote.advance or len(victims) < 2:
            return submit(pool, address, function, *arguments)
        os.kill(victims.pop(address), signal.SIGKILL)
        return Future()

    monkeypatch.setattr(cluster.ClusterPool, "_submit", submit_and_lose)
    assert_same_bits(run(SETTINGS, scheduler=client), local)
    assert len(victims) == 1


DIE_OF_LARGE_TASKS = """
import os
from gpu_lorentz.execution import remote

def dask_setup(worker):
    do_task = remote.do_task
    remote.do_task = lambda backend, blocks, seconds: (
        os._exit(1) if len(blocks) > {most} else do_task(backend, blocks, seconds)
    )
"""


@pytest.mark.thorough
@pytest.mark.parametrize("most", [1, 0])
def test_a_task_that_kills_its_workers_is_halved_and_then_given_up(store, most):
    options = OPTIONS | {"preload": [DIE_OF_LARGE_TASKS.format(most=most)]}
    settings = small(replicas=3)
    with distributed.LocalCluster(n_workers=1, **options) as own, own.get_client() as client:
        if most:
            assert_same_bits(run(settings, store, scheduler=client), run(settings))
        else:
            with pytest.raises(gpu_lorentz.LorentzError, match=r"times in a row.*died.*resume"):
                run(settings, store, scheduler=client)


TIME_THE_TASKS = """
import time
from gpu_lorentz.execution import remote

def dask_setup(worker):
    do_task, worker.seen = remote.do_task, []

    def watched(*task):
        worker.seen.append("begins")
        deadline = time.monotonic() + 20 * (len(worker.seen) == 1)
        while len(worker.state.executing) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        outcome = do_task(*task)
        worker.seen.append(len(worker.state.executing))
        return outcome

    remote.do_task = watched
"""


@pytest.mark.thorough
def test_the_next_task_is_at_the_worker_already_and_waits_its_turn():
    settings = small(replicas=600, time=1)
    options = OPTIONS | {"threads_per_worker": 2, "preload": [TIME_THE_TASKS]}
    with distributed.LocalCluster(n_workers=1, **options) as own, own.get_client() as client:
        assert_same_bits(run(settings, scheduler=client), run(settings))
        (seen,) = client.run(lambda dask_worker: dask_worker.seen).values()
    assert seen[1] == 2
    assert set(seen[::2]) == {"begins"}


@contextmanager
def own_scheduler(folder):
    """Yields its process and its address. It imports from `folder` first."""
    command = [sys.executable, "-m", "distributed.cli.dask_scheduler", "--no-dashboard"]
    command += ["--host", "127.0.0.1", "--port", "0", "--scheduler-file", "address.json"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    with subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            with distributed.Client(scheduler_file=str(folder / "address.json")) as client:
                address = client.scheduler.address
            yield process, address
        finally:
            process.kill()


@pytest.mark.thorough
def test_a_lost_scheduler_points_to_resume(store, local, on_saving):
    with own_scheduler(store.parent) as (scheduler, address):
        command = [sys.executable, "-m", "distributed.cli.dask_worker", address, "--no-nanny"]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        worker = subprocess.Popen(command, stderr=subprocess.DEVNULL)
        on_saving(lambda count: count == 5 and scheduler.kill())
        try:
            with pytest.raises(gpu_lorentz.LorentzError, match=r"scheduler is gone.*resume"):
                run(SETTINGS, store, scheduler=address, checkpoint_interval=0)
        finally:
            worker.kill()
            worker.wait()
    assert quietly(gpu_lorentz.load, store).attrs["progress"] > 0
    assert_same_bits(resumed(store), local)


@pytest.mark.thorough
def test_the_command_then_prints_no_traceback(store):
    with own_scheduler(store.parent) as (scheduler, address):
        command = [*COMMAND, "run", "-o", store, "--scheduler", address]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
            next(line for line in process.stderr if "0%" in line)
            scheduler.kill()
            told = process.stderr.read()
    assert process.returncode == 1
    assert "scheduler is gone" in told
    assert "Traceback" not in told, told


def test_a_scheduler_without_the_package(store, tmp_path):
    (tmp_path / "gpu_lorentz.py").write_text("raise ModuleNotFoundError('gpu_lorentz')")
    with (
        own_scheduler(tmp_path) as (_, address),
        pytest.raises(gpu_lorentz.LorentzError, match=r"scheduler needs.*resume"),
    ):
        run(SETTINGS, store, scheduler=address)
    assert not store.exists()


@allowing(SHORT_WARM_UP)
@pytest.mark.thorough
@pytest.mark.parametrize(
    ("harm", "words"),
    [(HIDE_THE_PACKAGE, "gpu_lorentz"), (BE_OLDER, "0.0.1"), (HIDE_THE_COMPILER, "/nowhere/g")],
    ids=["no package", "older", "no compiler"],
)
def test_an_unfit_worker_is_named_and_skipped(client, local, tmp_path, harm, words):
    unfit = min(client.nthreads())
    client.run(exec, harm.format(cache=tmp_path), {}, workers=[unfit])
    with pytest.warns(gpu_lorentz.LorentzWarning, match=f"(?s)Worker {unfit} is skipped.*{words}"):
        data = gpu_lorentz.run(SETTINGS, backend="cpu", scheduler=client, progress=False)
    assert_same_bits(data, local)


@allowing(SHORT_WARM_UP)
@pytest.mark.thorough
def test_so_is_one_whose_gpu_fails_and_then_none_may_be_left(client, local, monkeypatch):
    pretend_a_gpu(client, unfit := min(client.nthreads()), fails_at=("launch", 2))
    with pytest.warns(gpu_lorentz.LorentzWarning, match=f"Worker {unfit} is skipped.*illegal"):
        assert_same_bits(gpu_lorentz.run(SETTINGS, scheduler=client, progress=False), local)
    client.run(exec, BE_OLDER, {})
    with pytest.raises(gpu_lorentz.LorentzError, match="No Dask worker can run this job"):
        run(SETTINGS, scheduler=client)


def install_a_wrong_gpu():
    memo.cache_folders = list  # so that no other test meets its verdict
    sys.modules["cupy"] = flipping(StandIn(), lambda _: True)


@pytest.mark.thorough
def test_a_gpu_that_fails_its_first_contact_stops_the_run(client, store, local):
    client.run(install_a_wrong_gpu, workers=[min(client.nthreads())])
    with pytest.raises(gpu_lorentz.LorentzError, match=r"cannot be trusted.*--backend cpu$"):
        run(SETTINGS, store, "auto", scheduler=client)
    assert_same_bits(data := resumed(store), local)
    assert any("other bits" in str(one["fault"]) for one in json.loads(data.attrs["gpu_checks"]))


def largest_launch():
    return max(int(launch.size) for launch in sys.modules["cupy"].launches)


@pytest.mark.thorough
def test_a_task_can_fill_a_gpu():
    """The usual size of a task is lowered here, as if the replicas were far larger."""
    with distributed.LocalCluster(n_workers=1, **OPTIONS) as own, own.get_client() as client:
        client.run(install_stand_in, multiprocessors=8)
        client.run(exec, f"import {remote.__name__} as r; r._USUAL_TASK_BYTES = 1", {})
        run(small(replicas=20_000, time=0.1, run__warmup=0), backend="cuda", scheduler=client)
        (largest,) = client.run(largest_launch).values()
    assert 8 * 512 <= largest < 20_000


def test_a_scheduler_that_is_not_there(store, monkeypatch):
    monkeypatch.setattr(cluster, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        with pytest.raises(gpu_lorentz.InputError, match="scheduler: cannot reach"):
            run(SETTINGS, store, scheduler=f"tcp://127.0.0.1:{deaf.getsockname()[1]}")
    assert not store.exists()
