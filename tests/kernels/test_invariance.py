"""A replica's bits depend on its seed and its number, and on nothing else."""

import shutil

import numpy as np
import pytest

from gpu_lorentz.backends import compiler
from gpu_lorentz.backends.compiler import FLAGS
from gpu_lorentz.backends.cpu import CpuBackend
from gpu_lorentz.backends.processors import own_families
from gpu_lorentz.backends.toolchain import zig_compilers
from gpu_lorentz.diagnostics.selftest import runs_for
from gpu_lorentz.execution.launching import advance
from gpu_lorentz.execution.workers import advance_blocks
from gpu_lorentz.native.source import Variant, source_of
from gpu_lorentz.state.batch import Batch
from gpu_lorentz.state.block import Block
from tests.support.setups import MIRROR, config, reservoir
from tests.support.states import bits_of, final_state, run_of
from tests.support.variants import LATTICE, TRACED_CURVED, TRACED_LATTICE, every_variant, in_tiers

CURVED_MIXTURE = Variant("curved", True)
SINGLE, GENERAL = Variant("lattice", False, "single"), Variant("straight", False, general=True)
UNLIKE = in_tiers([LATTICE, CURVED_MIXTURE, SINGLE, GENERAL, TRACED_LATTICE], first=[LATTICE])


def each_alone(backend, runs):
    return [bits_of(final_state(backend, run)) for run in runs]


def together(backend, runs):
    blocks = advance_blocks(backend, [Block(run, 0, run.replicas) for run in runs], np.inf)
    return [bits_of(block.state) for block in blocks]


def crowded(variant):
    """Enough particles for the queue to need a tournament at every lane width."""
    return run_of(
        config(discs=300, replicas=19, time=2, run__warmup=0, run__precision=variant.precision)
    )


@every_variant
def test_threads_and_batch_mates(variant):
    runs = runs_for(variant)
    assert together(CpuBackend(3), runs) == each_alone(CpuBackend(1), runs)


@pytest.mark.parametrize("magnetic", in_tiers([0, 5], first=[0]))
def test_unlike_geometries_side_by_side(magnetic):
    """Also those whose radii a pack loads only because another of its lanes has to."""
    lattices = (
        {"channel__rows": 4, "channel__spacing": 2.5},
        {"channel__rows": 1, "disorder__vacancies": 0.3},
        {"channel__radius": 0.7, "discs": 2},
        {"channel__spacing": 2.1, "discs": 40},
    )
    sizes = {"replicas": 3, "time": 5, "run__warmup": 0, "field__magnetic": magnetic}
    runs = [run_of(config(MIRROR, reservoir(), **sizes, **own)) for own in lattices]
    assert together(CpuBackend(1), runs) == each_alone(CpuBackend(1), runs)


@pytest.mark.parametrize("lanes", in_tiers([2, 4, 8], first=[2]))
@pytest.mark.parametrize("variant", UNLIKE, ids=str)
def test_lane_width(cpu, variant, lanes):
    other = CpuBackend(flags=(*FLAGS, f"-DLORENTZ_LANES={lanes}"))
    runs = runs_for(variant) + [crowded(variant)] * (variant.flight == "lattice")
    assert together(other, runs) == together(cpu, runs)


@pytest.mark.thorough
@pytest.mark.skipif("-march=native" not in FLAGS, reason="needs an x86 processor")
def test_a_processor_without_wide_vectors_or_fused_multiplication(cpu):
    plain = CpuBackend(flags=[flag for flag in FLAGS if flag != "-march=native"])
    assert together(plain, runs_for(LATTICE)) == together(cpu, runs_for(LATTICE))


def with_compiler(name, variant, flags, monkeypatch):
    """A backend whose kernel is this compiler's own, and none that the cache had from another."""
    monkeypatch.setenv("CXX", name)
    if name == "zig":
        monkeypatch.setattr(compiler, "compilers", lambda: zig_compilers()[:1])
    elif not shutil.which(name):
        pytest.skip(f"needs {name}")
    compiler.compile_ahead(source_of("host.cpp", variant), flags, "a test")
    return CpuBackend(flags=flags)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "variant"),
    [("clang++", one) for one in (LATTICE, CURVED_MIXTURE, SINGLE, GENERAL, TRACED_CURVED)]
    + [(name, one) for name in ("zig", "g++-8") for one in (LATTICE, SINGLE, TRACED_CURVED)],
    ids=str,
)
def test_another_compiler(cpu, name, variant, monkeypatch):
    expected = together(cpu, runs_for(variant))
    assert together(with_compiler(name, variant, FLAGS, monkeypatch), runs_for(variant)) == expected


@pytest.mark.thorough
@pytest.mark.parametrize("name", ["g++-8", "g++-9"])
@pytest.mark.parametrize("family", own_families(), ids=lambda family: family.name)
def test_the_oldest_compilers_with_each_instruction_set(cpu, name, family, monkeypatch):
    expected = together(cpu, runs_for(SINGLE))
    other = with_compiler(name, SINGLE, compiler.flags_for(family), monkeypatch)
    assert together(other, runs_for(SINGLE)) == expected


@every_variant
def test_wall_events_in_a_pack_or_one_at_a_time(variant):
    """One replica does without lanes, five fit in a pack, and forty need several."""
    backend = CpuBackend(1)
    for run in runs_for(variant)[:4]:
        alone = [final_state(backend, run, first, 1).tallies.tobytes() for first in range(5)]
        for size in (5, 40):
            assert [
                row.tobytes() for row in final_state(backend, run, 0, size).tallies[:5]
            ] == alone


def test_channels_so_long_that_their_particles_are_prefetched():
    run = run_of(config(MIRROR, reservoir(), discs=2000, replicas=9, time=0.5, run__warmup=0))
    assert run.capacity > 2000
    whole, last = final_state(CpuBackend(1), run), final_state(CpuBackend(1), run, 8, 1)
    assert whole.tallies[8].tobytes() == last.tallies.tobytes()


@pytest.fixture(params=UNLIKE, ids=str)
def variant(request, backend):
    if backend.family == "reference" and request.param == SINGLE:
        pytest.skip("the reference has double precision only")
    return request.param


def test_ensemble_size(backend, variant):
    for run in runs_for(variant)[:2]:
        whole = final_state(backend, run, size=21)
        for first, size in [(0, 1), (20, 1), (3, 5)]:
            part = final_state(backend, run, first, size)
            assert part.tallies.tobytes() == whole.tallies[first : first + size].tobytes()


def test_launch_length(backend, variant):
    runs = runs_for(variant)
    blocks = [Block(run, 0, 5) for run in runs]
    expected = advance_blocks(backend, blocks, np.inf)
    batch, budgets = Batch(blocks), np.random.default_rng(7)
    with backend.hold(batch) as launch:
        for _ in range(30):
            launch(int(budgets.integers(1, 90)))
    paused = batch.to_blocks()
    assert not any(block.is_finished for block in paused)
    for ours, theirs in zip(advance_blocks(backend, paused, np.inf), expected, strict=True):
        assert bits_of(ours.state) == bits_of(theirs.state)


def test_storage_that_grows(backend):
    filling = run_of(config(reservoir(density=4), replicas=9, time=5, gas__particles=2))
    small = Batch([Block(filling, 0, 9)])
    small._allocate(1)
    advance(backend, small)
    assert small.capacity > 40
    assert bits_of(small.to_blocks()[0].state) == bits_of(final_state(backend, filling))


def test_seeds_and_replicas_differ(cpu):
    seeds = (1, 2, 2**32 + 1)
    states = [final_state(cpu, run_of(config(replicas=4, time=2, run__seed=s))) for s in seeds]
    assert len({row.tobytes() for state in states for row in state.tallies}) == 12
