"""Every study runs, at a size at which its verdicts mean nothing; the pages follow from them."""

import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from experiments import __main__ as command
from experiments import lab
from experiments.__main__ import STUDIES, main
from experiments.beyond.horizon import corridor_law
from experiments.bulk import FREE_AREA_PER_DISC, hydrodynamics
from experiments.claims import exceeds, of_paper
from experiments.lab import seed_of
from experiments.measured import Measured
from experiments.pages import page
from experiments.profiles import mid_channel_rise
from experiments.publish import publish
from experiments.record import Record, read_record

DOCS = Path(__file__).parents[2] / "docs"
NAMES = [name for names in STUDIES.values() for name in names]


def published(name):
    return read_record(DOCS / "results" / f"{name}.json")


@pytest.fixture(scope="module")
def out(tmp_path_factory):
    """One folder for all, since studies share runs."""
    return tmp_path_factory.mktemp("results")


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("name", NAMES)
def test_a_study_runs_and_can_be_published(name, out, tmp_path):
    assert main([name, "--size", "tiny", "--out", str(out)]) == 0
    (record,) = publish({"paper": (name,)}, out, tmp_path)
    text = (tmp_path / "paper.md").read_text(encoding="utf-8")
    assert "has not been run" in " ".join(text.split())
    assert record.figures
    assert all((tmp_path / "figures" / figure).exists() for figure in record.figures)
    for run, precision in record.precisions.items():
        ran = json.loads(xr.open_zarr(out / "tiny" / f"{run}.zarr").attrs["config"])["run"]
        assert (ran["seed"], ran["precision"]) == (seed_of(run), precision)

    # A study that has changed must be published again.
    manual = published(name)
    assert (record.title, record.method) == (manual.title, manual.method)
    assert (record.precisions, record.figures) == (manual.precisions, manual.figures)
    assert [claim.text for claim in record.claims] == [claim.text for claim in manual.claims]


@pytest.mark.parametrize("part", STUDIES)
def test_the_manual_has_every_study_at_paper_size(part):
    records = [published(name) for name in STUDIES[part]]
    assert [(one.size, one.surprises) for one in records] == [("paper", [])] * len(records)
    assert (DOCS / f"{part}.md").read_text(encoding="utf-8") == page(part, records)
    listed = (DOCS / "experiments.md").read_text(encoding="utf-8")
    assert [name for name in STUDIES[part] if f"`{name}`" not in listed] == []


def test_no_two_runs_share_a_seed():
    runs = {run for name in NAMES for run in published(name).precisions}
    assert len(set(map(seed_of, runs))) == len(runs) > len(NAMES)


def record_with(*values, size="paper", reason=""):
    claims = [of_paper(exceeds(f"at {v}", Measured(v, 0.1), 0), reason * (v < 0)) for v in values]
    return Record("leaky", size, "A title", answer="the topic", claims=claims)


def test_the_page_opens_with_a_count_of_each_verdict():
    text = page("paper", [record_with(1, 2, -1, 0.1, reason="the reason")])
    assert "| reproduced | 2 | [the topic](#a-title) (2) |" in text
    assert "| differs | 1 | [the reason](#a-title) (1) |" in text
    assert "| open | 1 | [at 0.1 (unexplained)](#a-title) (1) |" in text


@pytest.mark.parametrize(
    ("size", "value", "status"),
    [("paper", 1, 0), ("quick", 0.1, 0), ("paper", 0.1, 1), ("quick", -1, 1)],
)
def test_the_exit_status_follows_the_verdicts(size, value, status, monkeypatch, capsys):
    monkeypatch.setattr(command, "run_study", lambda *_: record_with(value, size=size))
    assert main(["leaky", "--size", size]) == status
    assert ("Failed in leaky" in capsys.readouterr().out) == bool(status)


def test_a_smaller_run_does_not_replace_what_is_published(tmp_path):
    docs, out, studies = tmp_path / "docs", tmp_path / "out", {"paper": ("leaky",)}
    shutil.copytree(DOCS / "results", docs / "results")
    for size, is_taken in (("quick", False), ("paper", True)):
        (out / size).mkdir(parents=True)
        replace(published("leaky"), size=size, result="Anew.", figures={}).save(out / size)
        assert len(publish(studies, out, docs)) == is_taken
        assert ("Anew." in (docs / "paper.md").read_text(encoding="utf-8")) == is_taken


@pytest.mark.parametrize(("text", "cause"), [(None, "has not been run"), ("{}", "is damaged")])
def test_a_missing_or_damaged_record_is_named(text, cause, tmp_path, capsys):
    (tmp_path / "quick").mkdir()
    if text:
        (tmp_path / "quick" / f"{NAMES[0]}.json").write_text(text)
    assert main(["--out", str(tmp_path), "--publish", str(tmp_path / "docs")]) == 2
    assert cause in capsys.readouterr().err
    assert not (tmp_path / "docs").exists()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [(["--publish", "pinning"], "takes no studies"), (["--publish", "--out", "none"], "no folder")],
)
def test_a_mistaken_publish_is_refused(arguments, cause, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    with pytest.raises(SystemExit):
        main(arguments)
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        ("replicas = 2\ntime = 10", "more replicas or a longer time"),
        ("replicas = 4\ntime = 5", "more replicas or a longer time"),
        ("replicas = 4\ntime = 10\nseed = 3", "remove run.seed"),
    ],
)
def test_a_study_reports_no_other_run_than_its_configs(changed, cause, tmp_path, monkeypatch):
    monkeypatch.setattr(lab, "CONFIGS", tmp_path)
    bench, path = lab.Lab(Record("one", "paper"), tmp_path), tmp_path / "one.toml"
    path.write_text("[run]\nwarmup = 0\nreplicas = 4\ntime = 10")
    bench.run("one")
    path.write_text(f"[run]\nwarmup = 0\n{changed}")
    with pytest.raises(gpu_lorentz.InputError, match=cause):
        bench.run("one")


def test_hydrodynamics_gives_ohms_law_and_joule_heating():
    reduced, length, field = np.array([[0.16, 0.2], [0.2, 1.0]]), 30, -0.5
    densities = np.array([0.5, 1, 2, 4])
    bulk = xr.Dataset(
        {"onsager_reduced": (("n", "a", "b"), [reduced] * 4), "mean_density": ("n", densities)}
    )
    sides = {"wall_x": [0, length], "bath_temperature": [150, 150], "bath_density": [1, 1]}
    coords = {name: ("side", values) for name, values in sides.items()}
    baths = xr.Dataset(coords=coords | {"x": np.arange(1, length, 2)})
    solution, scale = hydrodynamics(bulk, baths, field), FREE_AREA_PER_DISC * np.sqrt(150)
    current, kappa = 0.16 * scale * field / 150, (1 - 0.2**2 / 0.16) * scale
    assert solution.particle_current.item() == pytest.approx(current, rel=1e-3)
    rise = current * field * length**2 / (8 * kappa)
    assert mid_channel_rise(solution).item() == pytest.approx(rise, rel=1e-3)


def test_the_corridors_close_at_the_papers_spacing():
    assert corridor_law(4 / np.sqrt(3)) == pytest.approx(0)
