"""How the driver deals blocks, to a pool that is a script."""

import math
from concurrent.futures import Future

import numpy as np
import pytest

from gpu_lorentz.backends.base import Room
from gpu_lorentz.errors import ResourceError
from gpu_lorentz.execution.driver import Job, NoKeeper
from gpu_lorentz.execution.workers import Pool, TaskMayBeAtFault, Worker, do_task
from gpu_lorentz.plan.plan import plan_for
from tests.support.setups import small

PLAN = plan_for(small(discs=4, replicas=64, time=1, run__warmup=0))


class Scripted(Pool):
    """One worker. Its oldest task ends at each turn; or it dies, and both its tasks are lost."""

    family, stops_early, tasks_per_worker = "kernel", False, 2

    def __init__(self, cpu, kills=lambda blocks: False, full_batch=0, room=math.inf):
        self._cpu, self._kills = cpu, kills
        self._worker = Worker("a", "cpu", "", Room(1e9, room), 0, full_batch)
        self._held, self.done, self.deaths = [], [], 0

    def workers(self):
        return [self._worker]

    def submit(self, worker, blocks, seconds, watch):
        self._held.append((future := Future(), blocks))
        return future

    def turn(self, *_):
        (future, blocks), *waiting = self._held
        if self._kills(blocks):
            self.deaths += 1
            for lost, _ in self._held:
                lost.set_exception(TaskMayBeAtFault("the worker a died"))
            waiting = []
        else:
            self.done.append((sum(block.size for block in blocks), len(waiting)))
            future.set_result(do_task(self._cpu, blocks, math.inf))
        self._held = waiting

    def close(self):
        pass


@pytest.fixture
def finish(monkeypatch):
    def sums(pool):
        monkeypatch.setattr("gpu_lorentz.execution.driver.wait", pool.turn)
        job = Job(PLAN, ((2,),), NoKeeper())
        job.finish(pool, math.inf, math.inf, show_progress=False)
        return job.ledger.tallies[0]

    return sums


def test_a_worker_has_its_next_task_before_the_last_is_back(cpu, finish):
    finish(pool := Scripted(cpu, room=16))
    assert pool.done[0] == (16, 1)
    assert all(waiting for _, waiting in pool.done[:-1])


def test_but_a_worker_s_share_is_not_cut_below_what_fills_it(cpu, finish):
    finish(pool := Scripted(cpu, full_batch=40))
    assert pool.done == [(64, 0)]


def test_a_task_that_is_too_large_is_halved_until_it_fits(cpu, finish):
    pool = Scripted(cpu, lambda blocks: len(blocks) > 4, full_batch=64)
    np.testing.assert_array_equal(finish(pool), finish(Scripted(cpu)))
    assert max(size for size, _ in pool.done) == 8
    assert pool.deaths <= 8


def test_a_block_that_kills_every_worker_stops_the_job_and_is_named(cpu, finish):
    pool = Scripted(cpu, lambda blocks: any(block.first == 22 for block in blocks))
    with pytest.raises(ResourceError, match=r"Replicas 22 to 23 of run 0.*worker a died.*memory"):
        finish(pool)
    assert pool.deaths <= 10


def test_workers_that_die_now_and_then_shrink_no_task(cpu, finish):
    fates = iter([True, False] * 99)
    finish(pool := Scripted(cpu, lambda blocks: next(fates), full_batch=64))
    assert pool.done == [(64, 0)]
