"""Geometry, defaults and costs."""

import math

import pytest

from gpu_lorentz import InputError
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.plan.point import point_of
from gpu_lorentz.plan.resolve import resolve
from gpu_lorentz.state.block import replica_bytes
from gpu_lorentz.workflow.cost import cost_of
from tests.support.setups import SPACING, closed, config, reservoir, run, small


def test_resolving_twice_changes_nothing():
    once = resolve(config(time=7.31, measure__distributions=["number", "vx"]))
    assert resolve(once) == once
    assert once.run.time == pytest.approx(7.31, rel=1e-12)


def test_a_density_and_its_chemical_potential_give_one_bath():
    by_potential = {"temperature": 150, "mu_over_t": math.log(0.9 / 150)}
    points = [point_of(plan_for(config(wall)).runs[0]) for wall in (reservoir(), by_potential)]
    assert points[0]["emission_rate"] == pytest.approx(2 * SPACING * 0.9 * 2 * 4.886025)
    assert points[1]["emission_rate"] == pytest.approx(points[0]["emission_rate"], rel=1e-14)


@pytest.mark.parametrize("method", [None, "helfand", "green-kubo"])
def test_memory_hardly_grows_with_time(method):
    short, long = (plan_for(closed(time=time), method).runs[0] for time in (1e6, 1e9))
    assert replica_bytes(long) < 1.5 * replica_bytes(short) < 30_000


def test_the_expected_cost_is_about_right(store):
    settings = small(replicas=300, run__warmup=0, measure__distributions=["energy"])
    cost, data = cost_of(plan_for(settings)), run(settings, store)
    assert cost.collisions == pytest.approx(data["collisions"].item(), rel=0.1)
    size = sum(path.stat().st_size for path in store.rglob("*") if path.is_file())
    assert cost.results + cost.checkpoint == pytest.approx(size, rel=0.2)


@pytest.mark.parametrize(
    ("settings", "method", "words"),
    [
        (closed(particles=[2, 2], gas__masses=[1, 2]), "helfand", "gas.masses"),
        (closed(particles=0), "gradient", "empty channel"),
        (closed(time=1), "helfand", "run.time"),
        (closed(time=1), "green-kubo", "run.time"),
        (closed(onsager__modes=[1]), "green-kubo", "onsager.modes"),
        (closed(), "einstein", "method"),
        (config(reservoir(density=1e6)), None, "left.density"),
        (config(time=1e12), None, "run.time"),
        (config(measure__entropy_window=1e3), None, "measure.entropy_window"),
        (config(sweep={"channel.discs": [4, 5]}), None, "at channel.discs = 5"),
    ],
)
def test_what_cannot_be_planned(settings, method, words):
    with pytest.raises(InputError, match=words):
        plan_for(settings, method)


def test_a_run_that_cannot_fit_is_refused_at_once(store):
    with pytest.raises(InputError, match="of memory"):
        run(config(replicas=10**8, measure__slabs=10**5), store)
    assert not store.exists()
