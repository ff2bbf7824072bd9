"""A signal always stops the job, and what it was aiming at is remembered."""

import importlib
import os
import pickle
import pkgutil
import signal

import pytest

import gpu_lorentz
from gpu_lorentz import errors
from gpu_lorentz.execution import workers
from gpu_lorentz.state.ledger import Ledger
from tests.support.file_events import watching
from tests.support.setups import assert_same_bits, config_of, run, small
from tests.support.stores import quietly, resumed

UNTIL = {"particles": "0.7%"}


def terminate():
    os.kill(os.getpid(), signal.SIGTERM)


def stopped_at_its_first_save(store, **options):
    signals = [terminate]

    def watcher(kind, path):
        if kind == "create" and "-gen1-" in path and signals:
            signals.pop()()

    with pytest.raises(errors.Interrupted, match="gpu-lorentz resume") as stop, watching(watcher):
        resumed(store, **options)
    assert stop.value.exit_status == 128 + signal.SIGTERM


@pytest.mark.parametrize("interval", [600, 0], ids=["at a round's end", "in mid-round"])
def test_a_stopped_until_goes_on_to_the_same_end(store, interval):
    for path in (store, twin := store.with_name("twin.zarr")):
        run(small(), path)
    stopped_at_its_first_save(store, until=UNTIL, checkpoint_interval=interval)
    with pytest.warns(gpu_lorentz.LorentzWarning, match="an error of 0.7% in particles"):
        gpu_lorentz.load(store)
    data = run(small(), store, existing="resume") if interval else resumed(store)
    assert data["particles_sem"] < 0.007 * data["particles"]
    assert config_of(data)["run"]["replicas"] > 160  # so it took more than one round
    assert_same_bits(data, resumed(twin, until=UNTIL))


@pytest.mark.filterwarnings("error")
def test_another_target_replaces_it(store):
    data = run(small(), store)
    stopped_at_its_first_save(store, until=UNTIL)
    assert_same_bits(resumed(store, replicas=10), data)
    assert_same_bits(resumed(store), data)


def test_one_that_cannot_be_reached_is_forgotten(store):
    run(small(), store)
    stopped_at_its_first_save(store, time=20, until={"particles": 1e-9})
    with pytest.raises(gpu_lorentz.InputError, match="would take about"):
        resumed(store)
    assert resumed(store)["measured_time"] == pytest.approx(20)


def test_a_mistyped_name_is_refused_before_the_run(store):
    data = run(small(), store)
    with pytest.raises(gpu_lorentz.InputError, match="'particle' is not an average"):
        resumed(store, time=1e9, until={"particle": 1})
    assert_same_bits(resumed(store), data)


@pytest.mark.thorough
def test_until_takes_every_variable_that_it_offers(store):
    settings = {"disorder__radius": [0.9, 1], "measure__distributions": ["energy"]}
    run(small(discs=4, replicas=40, measure__frames=2, **settings), store)
    with pytest.raises(gpu_lorentz.InputError, match="'slab_area' is not an average") as refusal:
        resumed(store, until={"slab_area": 1})
    names = str(refusal.value).partition("which has ")[2].split(", ")
    assert {"density", "energy_distribution", "particles_series"} < {*names}
    never_seen = ("energy_outside",)
    resumed(store, until={name: 1e9 for name in names if name not in never_seen})


def test_a_signal_as_the_last_block_comes_back_is_not_swallowed(monkeypatch):
    enter = Ledger.enter

    def enter_and_signal(ledger, block):
        enter(ledger, block)
        if block.is_finished:
            terminate()

    monkeypatch.setattr(Ledger, "enter", enter_and_signal)
    with pytest.raises(errors.Interrupted, match="Stopped at 100%"):
        run(small())


def test_nor_is_one_that_comes_with_a_failure(monkeypatch):
    def fail(*_):
        terminate()
        raise errors.ResourceError("The GPU is gone.")

    monkeypatch.setattr(workers, "do_task", fail)
    with pytest.raises(errors.Interrupted, match="also an error: The GPU is gone"):
        quietly(run, small())


def our_exceptions():
    for module in pkgutil.walk_packages(gpu_lorentz.__path__, "gpu_lorentz."):
        if "__main__" not in module.name and "reference" not in module.name:
            for one in vars(importlib.import_module(module.name)).values():
                is_exception = isinstance(one, type) and issubclass(one, BaseException)
                if is_exception and one.__module__ == module.name:
                    yield one


def test_every_exception_survives_pickling():
    kinds = [*our_exceptions()]
    assert {errors.Interrupted, errors.LorentzWarning, workers.WorkerLost} < {*kinds}
    for kind in kinds:
        error = kind("Stopped.", 15) if kind is errors.Interrupted else kind("Failed.")
        error.args, error.check = (f"{error} Advice.",), "added later"
        copy = pickle.loads(pickle.dumps(error))
        assert (type(copy), str(copy), vars(copy)) == (kind, str(error), vars(error))
