"""Results so far are a fair sample, and a target is met only by an error that can be trusted."""

import dataclasses
import json

import numpy as np
import pytest

import gpu_lorentz
from gpu_lorentz.execution import launching
from gpu_lorentz.execution.workers import advance_blocks
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.state.block import Block
from gpu_lorentz.statistics.dataset import results_of
from gpu_lorentz.store.checkpoint import Checkpoint
from gpu_lorentz.store.writer import sole_writer
from tests.support.setups import (
    FREE_AREA_PER_DISC,
    assert_estimate,
    assert_same_bits,
    closed,
    config,
    reservoir,
    run,
    small,
    warnings_of,
)


def stopped(backend, plan, after_steps):
    """The one block of a plan, stopped again and again until its replicas have so many steps."""
    (one,) = plan.runs
    blocks = [Block(one, 0, one.replicas)]
    while blocks[0].steps_done < after_steps * one.replicas:
        blocks = advance_blocks(backend, blocks, 0)
    return blocks[0]


def interrupted(backend, plan, after_steps):
    """The same, but it runs freely until then."""
    (one,) = plan.runs
    (block,) = advance_blocks(
        backend,
        [Block(one, 0, one.replicas)],
        np.inf,
        lambda steps: steps[0] < after_steps * one.replicas,
    )
    return block


def test_a_stop_does_not_favour_the_emptier_replicas(cpu):
    """Their number changes slowly in so long a channel, so that the emptier get much further."""
    thin = reservoir(density=0.2)
    plan = plan_for(config(thin, discs=60, replicas=4096, time=1e4, run__warmup=0))
    block = interrupted(cpu, plan, 5)
    data = results_of(plan, [block.state.tallies], keeps_replicas=False).averages
    assert_estimate(data, "particles", 0.2 * 60 * FREE_AREA_PER_DISC, error_below=0.07)


def test_every_backend_stops_its_replicas_at_one_step(backend):
    block = interrupted(backend, plan_for(small(replicas=40, time=1e4)), 30)
    assert block.is_level
    assert np.ptp(block.state.replicas["step"]) == 0
    assert not block.is_finished


def test_replicas_that_an_extension_adds_stop_at_a_step_of_their_own(cpu):
    plan = plan_for(small(replicas=20, time=100))
    old = stopped(cpu, plan, 60)
    ahead = old.state.replicas["step"][0]
    blocks = [Block(plan.extended(replicas=50).runs[0], 0, 50, old.state)]
    for _ in range(3):
        blocks = advance_blocks(cpu, blocks, 0)
    steps = blocks[0].state.replicas["step"]
    assert blocks[0].is_level
    assert set(steps[:20]) == {ahead}
    assert set(steps[20:]) == {steps[-1]}
    assert 0 < steps[-1] < ahead


def test_also_if_storage_runs_out_on_the_way(cpu):
    plan = plan_for(small(replicas=40, time=100, gas__particles=0))
    plan.runs[0].__dict__["capacity"] = 1
    assert np.ptp(stopped(cpu, plan, 1).state.replicas["step"]) == 0


def test_a_stop_that_cannot_wait_says_that_it_is_biased(cpu, store, monkeypatch):
    run(small(discs=80), store, threads=1)
    monkeypatch.setattr(launching, "GRACE_SECONDS", -1)
    with sole_writer(store) as writer:
        saved = Checkpoint.read(writer.store)
        blocks = [stopped(cpu, saved.record.plan, 30)]
        saved.blocks.keep(advance_blocks(cpu, blocks, 0) if blocks[0].is_level else blocks)
        writer.begin(dataclasses.replace(saved.record, published=None))
    with pytest.warns(gpu_lorentz.LorentzWarning) as caught:
        assert "unequal times" in str(warnings_of(gpu_lorentz.load(store)))
    assert "unequal times" in str(caught[-1].message)
    with pytest.warns(gpu_lorentz.LorentzWarning):
        assert "unequal" not in str(warnings_of(gpu_lorentz.resume(store, progress=False)))


def test_frames_and_coefficients_so_far_are_those_of_a_shorter_run(cpu):
    settings = closed(replicas=40, run__step=0.25, measure__frames=10)
    plan = plan_for(settings, "helfand")
    block = stopped(cpu, plan, 130)
    steps = int(block.state.replicas["step"][0])
    data = results_of(plan, [block.state.tallies], keeps_replicas=False).averages
    short = run(settings, method="helfand", overrides={"run.time": steps / 4})
    np.testing.assert_allclose(data["onsager"], short["onsager"], rtol=1e-9)
    assert data["particles_series"].notnull().sum() == steps // 40


def test_replicas_that_have_not_begun_are_left_out_of_the_fit(cpu):
    plan = plan_for(closed(replicas=80, time=30), "helfand")
    rows = stopped(cpu, plan, plan.runs[0].steps).state.tallies
    rows[40:] = 0
    data = results_of(plan, [rows], keeps_replicas=False).averages
    fewer = run(closed(replicas=40, time=30), method="helfand")
    np.testing.assert_allclose(data["onsager"], fewer["onsager"], rtol=1e-9)
    np.testing.assert_allclose(data["onsager_sem"], fewer["onsager_sem"], rtol=0.02)
    nothing = results_of(plan, [0 * rows], keeps_replicas=False)
    assert nothing.averages["kappa"].isnull()
    assert "Nothing has been measured" in nothing.warnings[0]


def until(store, **targets):
    return gpu_lorentz.resume(store, until=targets, progress=False)


@pytest.mark.filterwarnings("ignore:(?!until|At .*until):gpu_lorentz.LorentzWarning")
class TestTargets:
    def test_a_tally_that_saw_nothing_meets_none(self, store):
        thin = reservoir(density=1e-6), reservoir(density=2e-6)
        run(config(*thin, discs=4, replicas=8, time=10, run__warmup=0), store)
        with pytest.raises(gpu_lorentz.InputError, match="zero or undefined in every replica"):
            until(store, particles=1e-7)

    def test_nor_at_one_point_of_a_sweep(self, store):
        sweep = {"zip": {"left.density": [1e-7, 1], "right.density": [1e-7, 1]}}
        run(small(sweep=sweep), store)
        with pytest.warns(gpu_lorentz.LorentzWarning, match="At left.density = 1e-07.*not met"):
            until(store, particles=1)

    def test_a_rare_event_needs_many_replicas_to_see_it(self, store):
        run(config(reservoir(density=1e-3), discs=4, replicas=256, time=1, run__warmup=0), store)
        data = until(store, particles=1)
        assert (gpu_lorentz.load(store, "replicas")["particles"] > 0).sum() >= 32
        assert_estimate(data, "particles", 4e-3 * FREE_AREA_PER_DISC, error_below=1.5e-3)

    @pytest.mark.parametrize("replicas", [1, 2])
    def test_few_replicas_meet_none(self, store, replicas):
        run(small(replicas=replicas), store)
        assert json.loads(until(store, particles=100).attrs["config"])["run"]["replicas"] == 32

    def test_an_exact_value_meets_any(self, store):
        run(closed(replicas=32, time=1), store)
        assert until(store, particles=1e-9)["particles"] == 12

    def test_each_swept_number_of_replicas_grows_by_its_own_need(self, store):
        def swept(replicas):
            return gpu_lorentz.load_config(
                small(), {"sweep.zip": {"channel.discs": [4, 24], "run.replicas": replicas}}
            )

        run(swept([40, 10]), store)
        data = until(store, particles=0.2)
        counts = data["run.replicas"].values.tolist()
        assert counts[0] == 40
        assert counts[1] > 100
        assert (data["particles_sem"] <= 0.2).all()
        assert_same_bits(data, run(swept(counts)))
        assert_same_bits(run(swept([40, 10]), store, existing="resume"), data)

    def test_swept_numbers_of_replicas_stay_apart(self, store):
        run(small(sweep={"run.replicas": [4, 2], "channel.eta": [1, 2]}), store)
        assert until(store, particles=100)["run.replicas"].values.tolist() == [33, 32]
