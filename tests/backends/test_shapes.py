"""Launch shapes: how they lay replicas out, and that all give the same bits."""

import itertools

import pytest

import gpu_lorentz
from gpu_lorentz.backends.cuda.backend import SHAPE_VARIABLE, CudaBackend
from gpu_lorentz.backends.cuda.candidates import candidates
from gpu_lorentz.backends.cuda.shapes import (
    LANES,
    PLAIN,
    SHARED,
    TEAM_SHARED,
    TEAM_WARPS,
    Demand,
    Gpu,
    Shape,
)
from gpu_lorentz.diagnostics.selftest import runs_for
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.setups import assert_same_bits, config, reservoir, run, small
from tests.support.states import bits_of, final_state, run_of
from tests.support.variants import every_device_variant

A100, T4 = Gpu("A100", 108, 163 * 1024), Gpu("T4", 40, 64 * 1024, 75)


def demand(replicas, slots, discs, suits_teams=True):
    return Demand(replicas, slots, 3 * slots // 2, 2 * slots + 8, discs, 8, suits_teams)


def test_a_shape_is_read_as_it_is_written():
    for shape in itertools.starmap(Shape, itertools.product(LANES, (1, 16), SHARED)):
        assert Shape.parse(str(shape), "") == shape
    for shape in itertools.starmap(Shape.of_team, itertools.product(TEAM_WARPS, TEAM_SHARED)):
        assert Shape.parse(str(shape), "") == shape
    assert Shape.parse(" 32X4+Spins+queue ", "") == Shape(32, 4, ("queue", "spins"))


@pytest.mark.parametrize("gpu", [A100, T4], ids=lambda gpu: gpu.name)
@pytest.mark.parametrize("replicas", [1, 107, 500, 3457, 55_296, 400_001])
@pytest.mark.parametrize(("slots", "discs"), [(4, 2), (88, 30), (8000, 3000), (500_000, 200_000)])
def test_every_candidate_fits_and_reaches_every_replica(gpu, replicas, slots, discs):
    grids = candidates(demand(replicas, slots, discs), gpu)
    assert len({grid.shape for grid in grids}) == len(grids) > 0
    for grid in grids:
        assert grid.shared_bytes <= gpu.shared_bytes
        assert grid.threads <= 512
        in_a_block = grid.shape.warps * grid.shape.lanes * grid.rounds if grid.shape.lanes else 1
        assert grid.blocks * in_a_block >= replicas
    assert PLAIN in {grid.shape.kind for grid in grids}


@pytest.mark.parametrize(
    ("asked", "gpu", "first"),
    [
        (demand(500, 66, 30), A100, "team32+queue+state"),
        (demand(108, 1500, 1000), A100, "team512+queue"),
        (demand(108, 150_000, 100_000), A100, "team512"),
        (demand(55_296, 66, 30), A100, "32x4+queue+spins"),
        (demand(500, 66, 30, suits_teams=False), A100, "1x5+queue+spins"),
        (demand(500, 66, 30), A100._replace(capability=61), "1x5+queue+spins"),
    ],
)
def test_the_first_guess(asked, gpu, first):
    assert str(candidates(asked, gpu)[0].shape) == first


@every_device_variant
def test_every_use_of_shared_memory_gives_the_bits_of_the_cpu(cpu, cuda, variant):
    """`selftest` goes through all shapes; here each variant has unlike discs and rare events."""
    case = runs_for(variant)[2]
    expected = bits_of(final_state(cpu, case, size=9))
    for lanes, shared in zip(LANES, SHARED, strict=True):
        shaped = cuda.with_shape(Shape(lanes, 2, shared), multiprocessors=2)
        assert bits_of(final_state(shaped, case, size=9)) == expected


@pytest.mark.thorough
@pytest.mark.parametrize("precision", ["double", "single"])
def test_a_queue_that_outgrows_its_shared_memory(cpu, cuda, precision):
    filling = config(
        reservoir(density=9),
        discs=24,
        replicas=3,
        time=4,
        gas__particles=2,
        run__warmup=0,
        run__precision=precision,
    )
    case = run_of(filling)
    case.__dict__["usual_slots"] = 30
    state = final_state(cuda.with_shape(Shape(2, 1, ("queue", "spins"))), case)
    assert state.replicas["count"].min() > 2 * case.usual_slots
    assert bits_of(state) == bits_of(final_state(cpu, case))


def test_a_pinned_shape_is_the_only_one_and_is_told(stand_in, monkeypatch):
    cupy = stand_in()
    monkeypatch.setenv(SHAPE_VARIABLE, "4x2+top")
    monkeypatch.setattr("gpu_lorentz.backends.cuda.trials.LONG_ENOUGH_SECONDS", 0)
    data = run(small(replicas=32), backend="cuda")
    assert {(launch.block, int(launch.lanes)) for launch in cupy.launches} == {(64, 4)}
    assert "pinned to 4x2+top" in data.attrs["device"]
    assert_same_bits(data, run(small(replicas=32)))


@pytest.mark.parametrize(
    "text",
    ["fast", "3x4", "32x0", "32x17", "32x4+queue+top", "32x4+", "team64", "team32+state", "٣٢x4"],
)
def test_a_pin_that_is_no_shape_is_refused(stand_in, monkeypatch, text):
    stand_in()
    monkeypatch.setenv(SHAPE_VARIABLE, text)
    with pytest.raises(gpu_lorentz.InputError, match=f"{SHAPE_VARIABLE}.*not a launch shape"):
        run(small(), backend="auto")


@pytest.mark.parametrize(
    ("shape", "settings", "words"),
    [
        ("32x1+spins", {"discs": 2000}, r"does not fit .* Take 32x1\+top,"),
        ("team32+queue+state", {"discs": 2000}, r"does not fit .* Take team32\+queue,"),
        ("team512", {}, r"longer channels. Take team512\+queue\+state,"),
        ("team32+queue", {"measure__tracers": True}, "tracers .* Take 32x16, .* resume"),
    ],
)
def test_a_pin_that_does_not_fit_is_refused(stand_in, monkeypatch, shape, settings, words):
    stand_in()
    monkeypatch.setenv(SHAPE_VARIABLE, shape)
    batch = Batch([Block(run_of(small(**settings)), 0, 1)])
    with pytest.raises(gpu_lorentz.InputError, match=words), CudaBackend().hold(batch):
        pass
