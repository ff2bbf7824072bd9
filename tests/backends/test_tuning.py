"""The choice of a launch shape, on a clock that follows a script."""

import ctypes
import json
from collections import Counter

import numpy as np
import pytest

from gpu_lorentz.backends import memo
from gpu_lorentz.backends.cuda import resident, trials
from gpu_lorentz.backends.cuda.backend import CudaBackend
from gpu_lorentz.backends.cuda.candidates import candidates
from gpu_lorentz.backends.cuda.shapes import Demand
from gpu_lorentz.backends.cuda.tuner import Tuner
from gpu_lorentz.execution.launching import advance
from gpu_lorentz.native.layout import REPLICA
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.setups import assert_same_bits, run, small
from tests.support.states import bits_of, final_state, run_of

BUDGET = 1600


class ScriptedGpu:
    """`cost(shape, earlier launches of it)` is its time for a BUDGET of events in each replica.

    A step's end takes as long as `step_end` times all of its events.
    """

    def __init__(self, stand_in, monkeypatch, cost, step_end=0, **properties):
        self._step_end = step_end
        self.cost, self.now, self.used, self._grids = cost, 0.0, [], []
        cupy = stand_in(teams=False, **properties)
        self._execute, cupy.execute = cupy.execute, self._timed
        monkeypatch.setattr(trials, "LONG_ENOUGH_SECONDS", 0.1)
        monkeypatch.setattr(resident, "perf_counter", lambda: self.now)
        self.backend = CudaBackend()

    def _work_done(self, launch):
        address, size = launch.arrays[1]
        replicas = np.frombuffer(ctypes.string_at(address, size), REPLICA)
        steps = (1 + self._step_end) * replicas["step"] * (1 + self._run.collisions_per_step)
        return (steps + replicas["events"]).mean() / BUDGET

    def _timed(self, program, launch):
        before = self._work_done(launch)
        self._execute(program, launch)
        arguments = launch.lanes, launch.near_bytes, launch.near_nodes, launch.near_spins
        (shape,) = (str(grid.shape) for grid in self._grids if grid.arguments == arguments)
        self.now += self.cost(shape, self.used.count(shape)) * (self._work_done(launch) - before)
        self.used.append(shape)

    def work(self, launches, budget=BUDGET, **settings):
        run = self._run = run_of(small(**{"replicas": 8, "time": 60} | settings))
        batch = Batch([Block(run, 0, run.replicas)])
        self._grids, self.used = candidates(Demand.of(batch), self.backend.gpu), []
        self.backend.prepare(run.variant)
        with self.backend.hold(batch) as launch:
            for _ in range(launches):
                launch(budget)
        return batch


SHAPES = ["1x4+queue+spins", "2x2+queue+spins", "4x1+queue+spins", "1x4", "32x1"]


def remembered():
    return next(memo.cache_folders()[0].glob("*.shape"), None)


def favouring(fastest):
    return lambda shape, _: 0.4 if shape == fastest else 1.0


@pytest.fixture
def scripted(stand_in, monkeypatch):
    return lambda cost, **properties: ScriptedGpu(stand_in, monkeypatch, cost, **properties)


@pytest.mark.parametrize("fastest", SHAPES)
def test_the_fastest_shape_is_kept_and_the_trials_are_real_work(scripted, cpu, fastest):
    gpu = scripted(favouring(fastest))
    batch = gpu.work(launches=6)
    assert list(dict.fromkeys(gpu.used)) == SHAPES
    assert gpu.used[-3:] == [fastest] * 3
    assert batch.replicas["step"].min() >= 6 * BUDGET // batch.points["step_allowance"][0] // 2
    advance(cpu, batch)
    assert bits_of(batch.to_blocks()[0].state) == bits_of(final_state(cpu, batch.blocks[0].run))


def test_launches_that_are_shorter_than_a_step_do_not_time_its_phase(scripted, monkeypatch):
    """All shapes are equally fast here, and half of the time goes to the steps' ends."""
    rates, report = [], Tuner.report
    monkeypatch.setattr(
        Tuner, "report", lambda self, rate: (rates.append(rate), report(self, rate))
    )
    gpu = scripted(lambda *_: 5.0, step_end=1)
    batch = gpu.work(launches=40, budget=200, run__step=1, run__warmup=0)
    assert batch.blocks[0].run.collisions_per_step > 200 / 2
    assert rates == pytest.approx([batch.size * BUDGET / 5.0 / 2] * 2 * len(SHAPES))


def test_a_disturbed_trial_gets_a_second_chance(scripted):
    def cost(shape, earlier):
        return {SHAPES[2]: 0.7 if earlier else 1.3}.get(shape, 1.0)

    gpu = scripted(cost)
    gpu.work(launches=6)
    assert gpu.used[-3:] == [SHAPES[2]] * 3


def test_a_whole_run_times_teams_beside_threads_and_keeps_its_bits(stand_in, monkeypatch):
    cupy = stand_in(checks=True, multiprocessors=1)
    monkeypatch.setattr(trials, "LONG_ENOUGH_SECONDS", 0)
    settings = small(replicas=6, time=40)
    data = run(settings, backend="cuda")
    assert_same_bits(data, run(settings))
    timed = {launch.block for launch in cupy.launches if launch.size == 6}
    checked = {check["shape"] for check in json.loads(data.attrs["gpu_checks"])}
    assert len(timed) > 2
    assert checked >= {"team32+queue+state", "team32+queue", "1x16+queue+spins", "32x16"}


def test_short_launches_are_not_timed(scripted):
    gpu = scripted(lambda *_: 1e-3)
    gpu.work(launches=4)
    assert Counter(gpu.used) == {SHAPES[0]: 4}


def test_a_run_that_ends_during_the_trials_leaves_no_choice(scripted):
    gpu = scripted(favouring(SHAPES[1]))
    assert gpu.work(launches=4, time=1, run__warmup=1.5).is_finished()
    assert remembered() is None


def test_the_choice_is_remembered_for_that_device_and_size(scripted):
    scripted(favouring(SHAPES[2])).work(launches=4)
    later = scripted(favouring(SHAPES[0]))
    later.work(launches=3, run__seed=2)
    assert set(later.used) == {SHAPES[2]}
    later.work(launches=3, discs=32)
    assert set(later.used) == set(SHAPES)
    other = scripted(favouring(SHAPES[0]), shared_bytes=99 * 1024)
    other.work(launches=3)
    assert set(other.used) == set(SHAPES)


@pytest.mark.parametrize("content", [b"", b"32x16\n", b"\xff\xfe"])
def test_a_damaged_memory_means_timing_again(scripted, content):
    scripted(favouring(SHAPES[2])).work(launches=4)
    path = remembered()
    path.write_bytes(content)
    scripted(favouring(SHAPES[1])).work(launches=4)
    assert path.read_text() == f"{SHAPES[1]}\n"
