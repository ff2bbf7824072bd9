"""Configs as people write and save them."""

import contextlib
import tomllib

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from gpu_lorentz import Config, InputError, LorentzWarning, load_config
from gpu_lorentz.config.declared import KEYS
from gpu_lorentz.config.decoding import parse_assignment
from gpu_lorentz.config.reading import as_toml
from gpu_lorentz.model import limits
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.plan.point import point_of
from gpu_lorentz.workflow.cost import cost_of

CLEAN = """# Température à gauche
[channel]
discs = 30
[left]
kind = "thermal"
temperature = 140.0
[field]
electric = -0.5
[run]
replicas = 30000
"""


def loaded(folder, data, name="config.toml"):
    (folder / name).write_bytes(data.encode() if isinstance(data, str) else data)
    return load_config(folder / name)


@pytest.mark.parametrize(
    "saved",
    [
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")),
        CLEAN.encode("cp850"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.upper(),
        CLEAN.title(),
        CLEAN.replace("30000", "3e4").replace("= 30\n", "= 30.0\n"),
        CLEAN.replace('"thermal"', "“thermal”").replace("-0.5", "−0.5").replace(" =", "\u00a0="),
    ],
    ids=range(12),
)
def test_a_file_as_people_save_it(tmp_path, saved):
    config = loaded(tmp_path, saved, "mon essai été.toml")
    assert config == loaded(tmp_path, CLEAN)
    assert (config.run.replicas, config.field.electric) == (30_000, -0.5)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "holds no settings"),
        ("[run]\ntime = 1,5", "decimals with a point"),
        ("[left]\nkind = mirror", "Put words in quotes"),
        ("[run]\ntime = 1\nTime = 2", "run.time: is given twice"),
        ("[run]\ntime = " + "[" * 5000, "nested"),
        ("#" * (limits.FILE_BYTES + 1), "at most 8 MiB"),
        (b"\x89PNG\r\n\x1a\n\0\0", "not valid TOML"),
    ],
    ids=range(7),
)
def test_a_bad_file(tmp_path, text, words):
    with pytest.raises(InputError, match=f"config.toml: .*{words}"):
        loaded(tmp_path, text)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"run.replica": 5}, "run.replica: unknown key. Did you mean run.replicas"),
        ({"run.discs": 4}, "Did you mean channel.discs"),
        ({"chanel.discs": 4}, "chanel: unknown key. Did you mean channel"),
        ({"channel.discs": 31}, "channel.discs: must be even"),
        ({"channel.discs": 30.5}, "channel.discs: must be a whole number"),
        ({"channel.discs": limits.DISCS + 2}, "channel.discs: must be at most"),
        ({"channel.eta": -1}, "channel.eta: must be at least 0"),
        ({"channel.eta": [1, 2]}, "channel.eta: a list needs"),
        ({"channel.spacing": 2}, "channel.spacing: must be greater than 2"),
        ({"left.temperature": float("nan")}, "left.temperature: must be a finite"),
        ({"left.temperature": 0}, "left.temperature"),
        ({"left.temperature": None}, "left.temperature: a reservoir wall needs one"),
        ({"left.density": None}, "left.density, left.mu_over_t"),
        ({"left.kind": "periodic"}, "left.kind, right.kind"),
        ({"left.kind": "wall"}, "left.kind: must be 'reservoir'"),
        ({"left.kind": "mirror", "left.alpha": 1}, "left.alpha: a mirror wall has none"),
        ({"left.kind": "periodic", "right.kind": "periodic"}, "channel.discs: periodic"),
        ({"left.kind": "thermal", "right.kind": "mirror"}, "gas.particles: is needed"),
        ({"gas.masses": [1, 2]}, "left.density: needs one value for each"),
        ({"gas.particles": limits.PARTICLES + 1}, "gas.particles: must be at most"),
        ({"run.replicas": True}, "run.replicas: cannot be true"),
        ({"run.replicas": 10**9}, "run.replicas: must be at most"),
        ({"run.time": float("inf")}, "run.time"),
        ({"run.time": "1,000"}, "run.time"),
        ({"measure.bins": 10**6}, "measure.bins: must be at most"),
        ({"measure.distributions": ["spins"]}, "measure.distributions"),
        ({"sweep.channel.etta": [1]}, "channel.etta: unknown key"),
        ({"sweep.left.kind": ["mirror"]}, "sweep.left.kind: must be a list of one or more numbers"),
        ({"sweep.zip": {"run.seed": [1], "run.time": [1, 2]}}, "equally long"),
        ({"sweep.run.seed": range(400), "sweep.run.time": range(1, 400)}, "limit is 100,000"),
    ],
)
def test_a_bad_value_is_named(changes, words):
    with pytest.raises(InputError, match=words):
        load_config(None, changes)


def test_a_dict_a_config_and_its_text_are_one():
    given = {"channel": {"eta": np.ones(15)}, "sweep": {"zip": {"run.seed": np.arange(2)}}}
    config = load_config(given)
    assert config == Config(**given) == load_config(config)
    assert config == load_config(tomllib.loads(as_toml(config.to_dict())))


@pytest.mark.parametrize(
    ("text", "pair"),
    [
        ("run.time=1e3", ("run.time", 1000)),
        ("left.kind = mirror", ("left.kind", "mirror")),
        ("run.warmup=", ("run.warmup", None)),
        ('sweep."channel.eta"=[1, 2]', ("sweep.channel.eta", [1, 2])),
    ],
)
def test_an_assignment(text, pair):
    assert parse_assignment(text) == pair


NUMBERS = (
    st.sampled_from([0, 1, 2, 8, 0.5, 1e-12, 1e12, 1e-300, 1e300]) | st.floats() | st.integers()
)
WORDS = st.sampled_from(["mirror", "thermal", "periodic", "unpinned", "vx", "number", "", "1"])
VALUES = st.recursive(NUMBERS | WORDS | st.none(), lambda inner: st.lists(inner, max_size=3))
SOME_KEY = st.sampled_from([*KEYS, *(f"sweep.{key}" for key in KEYS), "sweep.zip"])


@settings(derandomize=True, database=None, deadline=None, max_examples=600)
@given(
    st.dictionaries(SOME_KEY, VALUES, max_size=3), st.sampled_from([None, "helfand", "gradient"])
)
def test_any_settings_give_a_plan_or_a_message(changes, method):
    with contextlib.suppress(InputError):
        plan = plan_for(load_config(None, changes), method)
        assert 0 <= cost_of(plan).collisions < np.inf
        assert all(0 < point_of(run)["step"] < np.inf for run in plan.runs)


SWEPT = {"run": {"warmup": 5.0}, "sweep": {"channel.eta": [1.0, 2.0]}}


@pytest.mark.parametrize(
    ("key", "meant"),
    [
        ("run.warmpu", "run.warmup"),
        ("channel.warmup", "run.warmup"),
        ("sweep.channel.etaa", "channel.eta"),
    ],
)
def test_unsetting_a_mistyped_key_draws_a_warning(key, meant):
    with pytest.warns(LorentzWarning, match=f"{key}: unknown key.* Did you mean {meant}"):
        assert load_config(SWEPT, {key: None}) == load_config(SWEPT)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("key", ["run.step", "sweep.run.time", "sweep.gas.masses.0", "sweep.zip"])
def test_a_key_that_is_not_set_can_be_unset(key):
    assert load_config(SWEPT, {key: None}) == load_config(SWEPT)
