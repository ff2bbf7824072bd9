"""Input as people type it."""

import re
import tomllib
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz import load_config, plots
from gpu_lorentz.config.declared import COUNTS, KEYS
from gpu_lorentz.config.reading import as_toml
from tests.support.setups import config_of, run, small


def test_dotted_keys_in_a_dict():
    dotted = {"channel.eta": 2, "left.density": 1, "run": {"time": 5}, "sweep.run.seed": [1, 2]}
    changes = {"channel.eta": 2, "left.density": 1, "run.time": 5, "sweep.run.seed": [1, 2]}
    assert load_config(dotted) == load_config(None, changes)
    assert load_config(dotted).left.temperature == 140
    with pytest.raises(gpu_lorentz.InputError, match=r"channel.eta: is given twice"):
        load_config({"channel.eta": 2, "channel": {"eta": 3}})
    with pytest.raises(gpu_lorentz.InputError, match=r"channel.etta: .*mean channel.eta\?"):
        load_config({"channel.etta": 2})


@pytest.mark.parametrize(
    ("assignment", "value"),
    [
        ("measure.distributions=energy,vx", ["energy", "vx"]),
        ("measure.distributions=[energy, vx]", ["energy", "vx"]),
        ("measure.distributions=energy", ["energy"]),
        ("sweep.channel.eta=1,2,4", [1, 2, 4]),
        ("sweep.channel.eta=2", [2]),
        ("sweep.channel.eta=.5,1.", [0.5, 1]),
        ("sweep.channel.eta=linspace(0.1, 0.4, 4)", [0.1, 0.2, 0.3, 0.4]),
        ("sweep.channel.eta=np.geomspace(0.01,10,4)", [0.01, 0.1, 1, 10]),
        ("sweep.field.magnetic=linspace(-0.3,0.3,3)", [-0.3, 0, 0.3]),
        ("sweep.channel.discs=geomspace(10,100,4)", [10, 22, 46, 100]),
        ("run.replicas=1e3", 1000),
        ("measure.per_replica=False", False),
    ],
)
def test_assignments(cli, assignment, value):
    section, _, name = assignment.partition("=")[0].partition(".")
    done = cli("run", "--dry-run", "--set", assignment)
    assert tomllib.loads(done.out)[section][name] == value


@pytest.mark.parametrize(
    ("assignment", "words"),
    [
        ("run.time=1,5", "run.time"),
        ("channel.eta=1,2,4", "set sweep.channel.eta"),
        ("sweep.channel.eta=geomspace(0,1,5)", "does not reach 0"),
        ("sweep.channel.eta=linspace(0,1,1e9)", "2 to 100,000 points"),
        ("sweep.channel.eta=1:4", "linspace(first, last, count)"),
        ("sweep.channel.discs=linspace(4,8,9)", "more points than there are distinct"),
        ("run.replicas=31.6", "run.replicas"),
        ("run.replicas=true", "not a switch"),
    ],
)
def test_bad_assignments(cli, assignment, words):
    done = cli("run", "--dry-run", "--set", assignment)
    assert done.status == 2
    assert words in done.err


def test_counts_from_numpy():
    counts = np.geomspace(4, 256, 7)
    assert (counts != counts.round()).any()
    settings = load_config({"sweep": {"channel.discs": counts}, "run": {"replicas": counts[1]}})
    assert settings.sweep["channel.discs"] == [4, 8, 16, 32, 64, 128, 256]
    assert settings.run.replicas == 8


def test_every_key_that_takes_whole_numbers_is_known_as_a_count():
    def takes_whole_numbers(key):
        section, name = key.split(".")
        fields = gpu_lorentz.Config.model_fields[section].annotation.model_fields
        return re.search(r"\bint\b", str(fields[name].annotation))

    assert set(filter(takes_whole_numbers, KEYS)) == set(COUNTS)


def test_a_count_with_an_exponent_and_a_longer_time(cli, store):
    Path("job.toml").write_text(as_toml(small().to_dict()))
    assert cli("run", "job.toml", "-o", store, "--resume").status == 0
    assert cli("run", "job.toml", "-o", store, "--resume", "--set", "run.time=20").status == 0
    assert cli("resume", store, "--replicas", "1e2").status == 0
    data = gpu_lorentz.load(store)
    assert (data["measured_time"], config_of(data)["run"]["replicas"]) == (pytest.approx(20), 100)
    assert cli("resume", store, "--replicas", "100.5").status == 2


def test_names_with_a_decimal_point_stay_apart(cli):
    for eta in (0.5, 0.7):
        run(small(channel__eta=eta), f"eta{eta}")
        assert cli("export", f"eta{eta}").out == f"eta{eta}.csv\n"
    assert cli("plot", "eta0.5").out.endswith("eta0.5-plots/report.html\n")
    Path("eta0.9").write_text(as_toml(small().to_dict()))
    assert cli("run", "eta0.9").out.endswith("eta0.9.zarr\n")


@pytest.mark.parametrize("given", [xr.Dataset({"a": 1}), ["a.zarr"], 3, b"a.zarr"], ids=type)
@pytest.mark.parametrize(
    "use",
    [
        gpu_lorentz.load,
        gpu_lorentz.resume,
        gpu_lorentz.trajectory,
        gpu_lorentz.run,
        gpu_lorentz.onsager,
        gpu_lorentz.merge,
        load_config,
        lambda given: gpu_lorentz.jackknife(given, len),
        lambda given: gpu_lorentz.run(small(), given),
        lambda given: gpu_lorentz.merge([given]),
        lambda given: gpu_lorentz.merge(["a.zarr"], given),
        lambda given: plots.animate(gpu_lorentz.trajectory(small(), time=0.01), given),
    ],
)
def test_something_else_where_a_path_is_expected(in_tmp_path, use, given):
    with pytest.raises(gpu_lorentz.InputError):
        use(given)
    assert list(in_tmp_path.iterdir()) == []
