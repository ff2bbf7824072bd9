"""The model of a GPU in `benchmarks` runs, and answers to what it should."""

from benchmarks.gpu_model.assumptions import HARSH, NOMINAL
from benchmarks.gpu_model.replay import Replay
from benchmarks.gpu_model.trace import trace_of
from gpu_lorentz.backends.cuda.shapes import Shape
from tests.support.setups import config
from tests.support.states import run_of


def test_lanes_and_memory_have_their_price():
    run = run_of(config(discs=30, time=0.5, run__warmup=0))
    alone, full = Shape(1, 4), Shape(32, 1)
    spread = Replay(trace_of(run, 4, alone), alone).on(NOMINAL, 1)
    assert spread.lane_slots == spread.slots  # a thread on its own never waits for another
    replay = Replay(trace_of(run, 32, full), full)
    nominal, harsh = (replay.on(machine, 108) for machine in (NOMINAL, HARSH))
    assert 16 < nominal.lane_slots / nominal.slots < 30
    assert nominal.cycles < min(harsh.cycles, spread.cycles)
