"""A team of a GPU's threads does many of a replica's events at once, with one thread's bits."""

import re

import numpy as np
import pytest
from hypothesis import given

from gpu_lorentz.backends.cuda.backend import CudaBackend
from gpu_lorentz.backends.cuda.shapes import Shape
from gpu_lorentz.diagnostics.selftest import runs_for
from gpu_lorentz.execution.launching import advance
from gpu_lorentz.native.source import VARIANTS, Variant
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.geometries import FIELDS, channels, channels_with_terminals, examples
from tests.support.ptx.executable import KernelFaultError
from tests.support.setups import MIRROR, closed, config, reservoir, small, thermal
from tests.support.states import bits_of, final_state, placed, run_of
from tests.support.variants import LATTICE, THERMOSTATTED, WALLED_IN_FIELDS

WARP, BLOCK = "team32+queue+state", "team128+queue+state"
both_teams = pytest.mark.parametrize(
    "shape", [WARP, pytest.param(BLOCK, marks=pytest.mark.thorough)]
)


def assert_as_on_the_cpu(gpu, cpu, run, size=2):
    expected = final_state(cpu, run, size=size)
    assert bits_of(final_state(gpu, run, size=size)) == bits_of(expected)
    return expected


def variants_and_teams():
    """Each is a kernel to compile. The second tier has every flight, and every choice both ways."""
    thorough = {
        (LATTICE, BLOCK),
        (WALLED_IN_FIELDS, WARP),
        (THERMOSTATTED, BLOCK),
        (Variant("straight", False, "single"), BLOCK),
    }
    for variant in (one for one in VARIANTS if not one.tracers):
        for shape in (WARP, BLOCK):
            marks = pytest.mark.thorough if (variant, shape) in thorough else pytest.mark.slow
            marks = () if (variant, shape) == (LATTICE, WARP) else marks
            yield pytest.param(variant, shape, marks=marks, id=f"{variant}-{shape}")


@pytest.mark.parametrize(("variant", "shape"), list(variants_and_teams()))
def test_every_wall_and_measurement(cpu, in_shape, variant, shape):
    for run in runs_for(variant):
        assert_as_on_the_cpu(in_shape(shape), cpu, run)


@pytest.mark.slow
def test_in_any_geometry(cpu, in_shape):
    @examples(40)
    @given(channels())
    def check(channel):
        assert_as_on_the_cpu(in_shape(WARP), cpu, run_of(channel))

    check()


@pytest.mark.parametrize(
    ("shape", "choices"),
    [
        *(
            pytest.param(shape, {"masses": [[1, 3]], "fields": FIELDS}, marks=pytest.mark.thorough)
            for shape in ("2x1+top", WARP)
        ),
        *(pytest.param(shape, {}, marks=pytest.mark.slow) for shape in ("32x2", WARP, BLOCK)),
    ],
)
@pytest.mark.timeout(1800)
def test_with_any_terminals(cpu, in_shape, shape, choices):
    @examples(25 if choices else 50)
    @given(channels_with_terminals(**choices))
    def check(channel):
        assert_as_on_the_cpu(in_shape(shape), cpu, run_of(channel))

    check()


@pytest.mark.thorough
def test_a_thermostat_in_a_crowd(cpu, in_shape):
    """Several collisions of one round are on the same disc, and each takes its own draw."""
    keys = {"thermostat__temperature": 90, "thermostat__coupling": 0.5, "run__warmup": 0}
    run = run_of(closed(particles=400, discs=4, time=0.1, **keys))
    assert_as_on_the_cpu(in_shape(BLOCK), cpu, run)


@pytest.mark.thorough
@pytest.mark.parametrize("architecture", ["sm_75", pytest.param("sm_120", marks=pytest.mark.slow)])
def test_a_gpu_without_reductions_and_the_newest(cpu, stand_in, architecture):
    stand_in(architecture=architecture)
    for run in runs_for(LATTICE):
        assert_as_on_the_cpu(CudaBackend().with_shape(Shape.of_team(1)), cpu, run)


@pytest.mark.parametrize(
    "shape",
    [
        "team32",
        *(pytest.param(s, marks=pytest.mark.thorough) for s in ("team512", "team256+queue")),
    ],
)
def test_a_channel_that_is_too_long_for_shared_memory(cpu, in_shape, shape):
    run = run_of(
        config(thermal(), reservoir(), discs=2000, time=0.04, run__warmup=0, run__step=0.02)
    )
    assert assert_as_on_the_cpu(in_shape(shape), cpu, run, size=1).particles.nbytes > 163 * 1024


@both_teams
def test_a_start_with_everything_due_in_a_crowd(cpu, in_shape, shape):
    """A hundred particles to a disc also make long lines at each disc."""
    run = run_of(closed(MIRROR, particles=400, discs=4, time=0.1, run__warmup=0))
    assert_as_on_the_cpu(in_shape(shape), cpu, run)


@both_teams
@pytest.mark.parametrize("density", [0, 0.01])
def test_an_empty_channel_and_one_that_often_is(cpu, in_shape, shape, density):
    run = run_of(
        config(
            reservoir(),
            reservoir(density=1),
            time=30,
            run__warmup=0,
            run__step=0.5,
            left__density=density,
            right__density=density,
        )
    )
    state = assert_as_on_the_cpu(in_shape(shape), cpu, run)
    assert state.replicas["count"].min() == 0
    assert state.replicas["serials"].any() == (density > 0)


@both_teams
@pytest.mark.parametrize("spread", [0, 1e-9, 1e-5], ids=["ties", "near ties", "overfull windows"])
def test_particles_that_move_in_step(cpu, in_shape, shape, spread):
    """Each column has the same two particles, so their events come in bursts of 160."""
    run = run_of(closed(particles=160, discs=320, time=0.6, run__step=0.2, run__warmup=0))
    speeds = 1 + spread * np.random.default_rng(1).random(160)
    movers = [
        (2.0 + 4 * (n // 2), 0.6 + n % 2 * 2.3094, 9 * v, 5 * v) for n, v in enumerate(speeds)
    ]
    states = []
    for backend in (cpu, in_shape(shape)):
        advance(backend, batch := placed(backend, run, movers))
        states.append(bits_of(batch.to_blocks()[0].state))
    assert states[0] == states[1]


@both_teams
def test_a_channel_that_outgrows_its_slots(cpu, in_shape, shape):
    run = run_of(config(reservoir(density=9), time=2, gas__particles=2, run__warmup=0))
    run.__dict__["capacity"] = 8
    assert assert_as_on_the_cpu(in_shape(shape), cpu, run).replicas["count"].max() > 64


@both_teams
def test_shapes_take_up_each_other_s_checkpoints_in_mid_step(cpu, in_shape, shape):
    run = run_of(config(thermal(), reservoir(), discs=30, time=3, run__warmup=1))
    blocks, paused = [Block(run, 0, 3)], 0
    for backend in [in_shape(shape), in_shape("2x1+top"), in_shape(shape), cpu] * 4:
        backend.prepare(run.variant)
        with backend.hold(batch := Batch(blocks)) as launch:
            launch(70)
        paused += batch.replicas["events"].all()
        blocks = batch.to_blocks()
    assert paused >= 4
    advance(in_shape(shape), batch := Batch(blocks))
    assert bits_of(batch.to_blocks()[0].state) == bits_of(final_state(cpu, run, size=3))


def without_barriers(ptx):
    return re.sub(r"bar\.warp\.sync[^;]*;", "", ptx)


def with_a_lane_left_out(ptx):
    return re.sub(r"(redux\.sync\.min\.s32[^;]*,)[^;,]*;", r"\1 0x7fffffff;", ptx)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("edit", "fault"), [(without_barriers, "race|before it is"), (with_a_lane_left_out, "mask")]
)
def test_the_executor_would_see_a_fault_in_the_real_kernel(stand_in, edit, fault):
    stand_in(edit_ptx=edit)
    gpu, batch = CudaBackend().with_shape(Shape.of_team(1)), Batch([Block(run_of(small()), 0, 1)])
    with gpu.hold(batch) as launch, pytest.raises(KernelFaultError, match=fault):
        launch(1000)
