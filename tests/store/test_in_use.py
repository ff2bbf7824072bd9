"""Writers, readers, kills and renames, interleaved at the file operations."""

import functools
import random
import re
import shutil
import warnings
from typing import NamedTuple

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz.store import reader
from gpu_lorentz.store.editions import Edition
from tests.support.file_events import unwatched, watching
from tests.support.setups import assert_same_bits, config_of, run, small
from tests.support.stores import contents, in_plain_xarray, quietly, resumed

NAMES = ["particles", "particles_sem", "temperature", "particles_series", "time"]


class Size(NamedTuple):
    replicas: int = 3
    time: int = 2
    points: int = 1

    @classmethod
    def of(cls, data):
        config = config_of(data)
        etas = config["sweep"]["channel.eta"]
        return cls(config["run"]["replicas"], round(config["run"]["time"]), len(etas))

    @property
    def settings(self):
        sweep = {"channel.eta": list(range(1, self.points + 1))}
        sizes = {"replicas": self.replicas, "time": self.time, "sweep": sweep}
        return small(discs=4, run__step=0.25, measure__frames=2, **sizes)


@functools.cache
def results_of(size):
    with unwatched():
        return run(size.settings)


def assert_is_whole(data):
    """All its numbers are those of the config in its own attributes."""
    wanted = results_of(Size.of(data))
    for name in NAMES:
        np.testing.assert_allclose(data[name], wanted[name], rtol=1e-9, err_msg=name)


class Killed(BaseException):
    pass


# The operations at which another actor may come in, and how many of each a job has at the least.
WRITES = [
    *((rf"{kind} .*job\.json", 2) for kind in ("create", "rename")),
    *((rf"{kind} .*\.npz", 1) for kind in ("create", "rename", "remove")),
    (r"rename .*(/c|/\d+)\.partial", 60),
    (r"rename .*/zarr\.json", 60),
    (r"rename .*\.zarr/zarr\.json", 1),
    (r"create .*lock-holder", 1),
]
READS = [(r"read .*\.zarr/zarr\.json", 5), (r"read .*job\.json", 3), (r"read .*(/c|/\d+)$", 40)]


class Machine:
    """Its state is the size that the store shows, and the size that its job aims at."""

    def __init__(self, folder, seed):
        self.random, self.store, self.moves = random.Random(seed), folder / "run.zarr", 0
        self.shown = self.aim = Size()
        self.opened = []
        run(self.shown.settings, self.store)

    def at_some(self, operations, act):
        """Watches for one operation, and calls `act` just before it."""
        pattern, most = self.random.choice(operations)
        left = self.random.randint(1, most)
        print(f"  {act.__name__} at {pattern} no. {left}")

        def watcher(kind, path):
            nonlocal left
            if left < 0 and act == self.kill and kind != "read":
                raise Killed  # a dead process tidies nothing up
            if re.match(pattern, f"{kind} {path}") and not (left := left - 1):
                left = -1
                with unwatched():
                    act()

        return watching(watcher)

    def extend(self):
        field = self.random.choice(Size._fields)
        value = getattr(self.aim, field)
        target = self.aim._replace(**{field: 2 * value if field == "time" else value + 1})
        self.aim = target if target.time <= 16 else self.aim
        run(self.aim.settings, self.store, existing="resume")
        self.shown = self.aim

    def kill(self):
        raise Killed

    def read(self):
        """All ways of reading agree, and the warning says which results these are."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", gpu_lorentz.LorentzWarning)
            data = gpu_lorentz.load(self.store)
        assert_is_whole(data)
        assert Size.of(data) in (self.shown, self.aim)
        assert not caught or Size.of(data) != self.aim, caught[0].message
        estimate = gpu_lorentz.jackknife(self.store, lambda averages: averages["particles"])
        np.testing.assert_allclose(estimate.sem, data["particles_sem"])
        plain = self.open()
        assert plain.attrs["config"] == data.attrs["config"]
        assert_is_whole(plain)
        return data

    def open(self):
        data = xr.open_dataset(self.store, engine="zarr", cache=False)
        self.opened = [*self.opened[-3:], data]
        return data

    def move(self):
        self.moves += 1
        self.store, self.vacated = self.store.rename(f"{self.store}.{self.moves}.zarr"), self.store
        self.run_another()

    def delete(self):
        shutil.rmtree(self.store)
        self.vacated = self.store
        self.run_another()

    def empty(self):
        for path in self.store.iterdir():
            shutil.rmtree(path) if path.is_dir() else path.unlink()
        self.vacated = self.store
        self.run_another()

    def run_another(self):
        run(Size().settings, self.vacated)
        self.others, self.opened = contents(self.vacated), []

    def write_while_others_act(self):
        act = self.random.choice([self.kill] * 4 + [self.read, self.move, self.delete, self.empty])
        self.vacated = None
        try:
            with self.at_some(WRITES, act):
                self.extend()
        except Killed:
            self.shown = Size.of(self.read())
            if self.random.random() < 0.5:
                self.aim = self.shown = Size.of(resumed(self.store))
            else:  # as when the job is queued again
                self.aim = self.shown = Size.of(
                    run(self.aim.settings, self.store, existing="resume")
                )
        except gpu_lorentz.LorentzError as error:
            assert self.vacated == self.store, error  # noqa: PT017
            assert "was deleted while this job was writing it" in str(error)  # noqa: PT017
        if self.vacated:
            assert not dict(contents(self.vacated).items() ^ self.others.items()).keys()
        if self.vacated == self.store:
            self.shown = self.aim = Size()

    def extend_twice(self):
        self.extend()
        self.extend()

    def read_while_others_write(self):
        with self.at_some(READS, self.random.choice([self.extend, self.extend_twice])):
            if self.random.random() < 0.7:
                assert_is_whole(quietly(gpu_lorentz.load, self.store))
            else:
                gpu_lorentz.jackknife(self.store, lambda averages: 0)

    def check_opened_datasets(self):
        for data in self.opened:
            for name in NAMES:
                try:
                    values = data[name].values
                except (ValueError, OSError, EOFError, RuntimeError):
                    assert data is not self.opened[-1] or Size.of(data) != self.shown
                else:
                    np.testing.assert_allclose(values, results_of(Size.of(data))[name], rtol=1e-9)

    def step(self):
        rules = [self.write_while_others_act] * 3 + [self.read_while_others_write]
        print((rule := self.random.choice(rules)).__name__, "from", self.shown)
        rule()
        self.check_opened_datasets()
        assert Size.of(self.open()) == self.shown


@pytest.fixture
def in_one_thread(monkeypatch):
    """So that a seed fixes the order of the operations."""
    monkeypatch.setattr("gpu_lorentz.machine._MOST_HELPING_THREADS", 1)


@pytest.mark.usefixtures("in_one_thread")
@pytest.mark.parametrize(
    "seed",
    [
        0,
        *(pytest.param(seed, marks=pytest.mark.thorough) for seed in range(1, 7)),
        *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(7, 60)),
    ],
)
def test_any_interleaving(tmp_path, seed):
    machine = Machine(tmp_path, seed)
    for _ in range(10):
        machine.step()
    machine.read()


def at_first(pattern, act):
    acts = [act]

    def watcher(kind, path):
        if acts and re.match(pattern, f"{kind} {path}"):
            with unwatched():
                acts.pop()()

    return watching(watcher)


def test_a_job_follows_its_store_and_says_where_to(store, cli):
    def replace_it():
        store.rename(store.with_name("old.zarr"))
        run(small(channel__eta=5), store)

    with at_first(r"create .*\.npz", replace_it):
        done = cli("run", "--set", "run.time=5", "--set", "run.replicas=8", "-o", store)
    assert "was moved during the run" in done.err
    assert done.out.endswith("old.zarr\n")
    assert config_of(gpu_lorentz.load(store))["channel"]["eta"] == 5
    assert config_of(gpu_lorentz.load("old.zarr"))["run"]["replicas"] == 8


def test_a_job_whose_store_is_deleted_stops_with_status_1(store, cli):
    with at_first(r"create .*\.npz", lambda: shutil.rmtree(store)):
        done = cli("run", "--set", "run.time=5", "--set", "run.replicas=8", "-o", store)
    assert (done.status, store.exists()) == (1, False)
    assert "was deleted" in done.err


@pytest.mark.parametrize("is_first", [True, False])
def test_after_a_kill_between_the_root_and_the_record_all_agree_on_the_new(store, is_first):
    if not is_first:
        run(Size().settings, store)
    new, is_shown = Size(replicas=5), []

    def watcher(kind, path):
        if is_shown and kind != "read":
            raise Killed
        if kind == "rename" and path.endswith("run.zarr/zarr.json.partial"):
            is_shown.extend([True] * ("particles_sem" in (store / "zarr.json.partial").read_text()))

    with pytest.raises(Killed), watching(watcher):
        run(new.settings, store, existing="resume")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert_is_whole(data := gpu_lorentz.load(store))
    assert Size.of(data) == new
    value, _ = gpu_lorentz.jackknife(store, lambda averages: averages["particles"])
    np.testing.assert_allclose(value, data["particles"])
    assert_same_bits(quietly(gpu_lorentz.merge, [store]), data)
    assert Size.of(resumed(store)) == new
    assert len({path.name[:13] for path in store.glob("checkpoint/*.npz")}) == 1


def assert_raises_throughout(data):
    for name in data.data_vars:
        with pytest.raises((ValueError, OSError, EOFError, RuntimeError)):
            data[name].load()


def test_an_open_dataset_outlives_one_extension_and_then_raises(store):
    """Ten frames stay ten, so that nothing but the stamps tells the editions apart."""
    run(small(measure__frames=10, time=2, run__step=0.1), store)
    opened = []
    for time in (4, 8, 16, 32, 64):
        lazy = xr.open_dataset(store, engine="zarr", cache=False)
        opened.append((lazy[["particles", "particles_series"]], in_plain_xarray(store)))
        resumed(store, time=time)
        lazy, right = opened[-1]
        xr.testing.assert_identical(lazy, right[[*lazy.data_vars]])
        for stale, _ in opened[:-1]:
            assert_raises_throughout(stale)


def test_it_raises_once_its_store_is_overwritten(store):
    run(small(), store)
    opened = []
    for seed in (2, 3):
        opened.append(xr.open_dataset(store, engine="zarr", cache=False)[["particles", "density"]])
        run(small(run__seed=seed), store, existing="overwrite")
        for stale in opened:
            assert_raises_throughout(stale)


def test_a_chunk_that_no_new_one_replaces_is_no_nan(store, monkeypatch):
    monkeypatch.setattr("gpu_lorentz.store.arrays._NUMBERS_PER_CHUNK", 1)
    run(small(discs=4, replicas=2, measure__frames=4, time=4, run__step=0.5), store)
    resumed(store, time=7)
    stale = xr.open_dataset(store, engine="zarr", cache=False)[["particles_series"]]
    quietly(gpu_lorentz.resume, store, replicas=3, progress=False)
    assert resumed(store, time=8).sizes["time"] < stale.sizes["time"]
    assert_raises_throughout(stale.isel(time=[-1]))


def test_values_that_load_reads_late_are_those_that_it_checked(store, monkeypatch):
    monkeypatch.setattr(reader, "_LARGEST_PADDED_BYTES", 0)
    monkeypatch.setattr(reader, "_MOST_KEPT_BYTES", 0)
    settings = small(sweep={"channel.discs": [4, 8]})
    run(settings, store)
    lazy = gpu_lorentz.load(store, "replicas")
    assert lazy["particles"].notnull().all()
    shutil.rmtree(store)
    run(settings, store, overrides={"run.seed": 2})
    with pytest.raises(gpu_lorentz.InputError, match="has changed since it was opened"):
        lazy["density"].load()


def test_an_edition_is_known_by_its_metadata():
    for edition in map(Edition, range(200)):
        codecs = [{"name": "bytes"}, {"name": "zstd"}, *edition.stamp, {"name": "crc32c"}]
        assert Edition.of({"codecs": codecs, "chunk_key_encoding": edition.names}) == edition
