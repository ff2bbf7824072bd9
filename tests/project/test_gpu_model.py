"""The model of a GPU in `benchmarks` runs, and answers to what it should."""

import pytest

from benchmarks.gpu_model.assumptions import HARSH, NOMINAL
from benchmarks.gpu_model.replay import Replay, per_collision
from benchmarks.gpu_model.trace import trace_of
from gpu_lorentz.backends.cuda.shapes import Shape
from tests.support.setups import config
from tests.support.states import run_of


def replay_of(replicas, shape, steps=2):
    run = run_of(config(discs=30, run__warmup=0))
    return Replay(trace_of(run, replicas, Shape.parse(shape, ""), steps))


def test_lanes_and_memory_have_their_price():
    alone, full = replay_of(4, "1x4"), replay_of(32, "32x1")
    spread = alone.on(NOMINAL, 1)
    assert spread.lane_slots == spread.slots  # a thread on its own never waits for another
    nominal, harsh = (full.on(machine, 108) for machine in (NOMINAL, HARSH))
    assert 16 < nominal.lane_slots / nominal.slots < 30
    assert nominal.cycles < harsh.cycles
    assert nominal.cycles / full.collisions < spread.cycles / alone.collisions


def test_a_launch_of_real_length_is_cheaper_than_a_short_one():
    short, long = replay_of(8, "8x1", 1), replay_of(8, "8x1", 8)
    cycles = [one.on(NOMINAL, 1).cycles / one.collisions for one in (short, long)]
    assert cycles[0] > cycles[1] > per_collision(short, long, NOMINAL, 1).cycles > 0.8 * cycles[1]


def test_teams_beyond_those_that_fit_wait_their_turn():
    all_at_once, one_more = (replay_of(n, "team32+queue").on(NOMINAL, 1) for n in (12, 13))
    assert one_more.cycles > 1.3 * all_at_once.cycles


@pytest.mark.thorough
def test_bank_conflicts_count():
    """Records of 64 bytes all begin in two of the banks."""
    near, far = (replay_of(1, f"team128+queue{more}") for more in ("+state", ""))
    more = near.on(NOMINAL, 1).passes - far.on(NOMINAL, 1).passes
    # Without conflicts, a pass would move 128 of the 150 bytes or so that a collision touches.
    assert more / near.collisions > 5
