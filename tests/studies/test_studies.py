"""Every study runs, at a size at which its verdicts mean nothing; the pages follow from them."""

import ast
import json
import re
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
from experiments.claims import RESTS_ON_A_GUESS, SIGMAS, SIGMAS_OF_MANY, exceeds, found, of_paper
from experiments.lab import seed_of
from experiments.measured import Measured
from experiments.pages import page
from experiments.paper.normalisation import against_the_independent_program
from experiments.profiles import mid_channel_rise
from experiments.publish import publish
from experiments.record import Record, read_record

DOCS = Path(__file__).parents[2] / "docs"
NAMES = [name for names in STUDIES.values() for name in names]


def published(name):
    return read_record(DOCS / "results" / f"{name}.json")


def words_of(text):
    """What a text says apart from its numbers, which depend on the size of the runs."""
    return [word for word in re.findall(r"[^\W\d]{2,}", text) if word not in ("nan", "inf")]


def as_written(claim):
    """All that a study's script says of a claim, whatever the data."""
    marks = claim.is_papers, claim.found_because, claim.differs_because
    left_open = claim.open_because.replace(RESTS_ON_A_GUESS, "")
    return claim.text, *marks, left_open, words_of(claim.allowance)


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
    assert words_of(record.result) == words_of(manual.result)
    assert words_of(record.answer) == words_of(manual.answer)
    assert list(map(as_written, record.claims)) == list(map(as_written, manual.claims))


@pytest.mark.parametrize("part", STUDIES)
def test_the_manual_has_every_study_at_paper_size(part):
    records = [published(name) for name in STUDIES[part]]
    assert [(one.size, one.surprises) for one in records] == [("paper", [])] * len(records)
    assert (DOCS / f"{part}.md").read_text(encoding="utf-8") == page(part, records)
    listed = (DOCS / f"{part}.md").read_text(encoding="utf-8")
    assert [name for name in STUDIES[part] if f"The study `{name}`" not in listed] == []


def literals_in(folder):
    """The fixed parts of all that the source can say, longest first."""
    trees = (ast.parse(path.read_text(encoding="utf-8")) for path in folder.rglob("*.py"))
    nodes = (node for tree in trees for node in ast.walk(tree) if isinstance(node, ast.Constant))
    texts = {node.value for node in nodes if isinstance(node.value, str) and " " in node.value}
    return sorted((text for text in texts if len(text) > 8), key=len, reverse=True)


def test_the_quoted_warnings_are_worded_as_today():
    """A study whose warning has been reworded must be run and published again."""
    literals = literals_in(Path(gpu_lorentz.__file__).parent)

    def unknown_words(warning):
        for literal in literals:
            warning = warning.replace(literal, "|")
        return re.findall(r"(?:\b[a-z]+ ){3,}", warning)

    quoted = {one for name in NAMES for said in published(name).warnings.values() for one in said}
    assert {one: words for one in quoted if (words := unknown_words(one))} == {}
    assert unknown_words("These are the coefficients of a channel of 30 discs: its ends can put")


def test_the_tables_of_claims_are_folded_away():
    for part in STUDIES:
        text = (DOCS / f"{part}.md").read_text(encoding="utf-8")
        assert text.count("| claim |") == len(STUDIES[part])
        assert "| claim |" not in re.sub(r"<details>.*?</details>", "", text, flags=re.DOTALL)


@pytest.mark.parametrize(
    ("name", "words", "count"),
    [
        ("height", "has settled from 6 rows on", 3),
        ("height", "Two rows give the wide lattice's l_ρρ", 1),
        ("height", "They give too much l_ρu", 1),
        ("disorder", "Fourier's law holds", 2),
        ("disorder", "Drawn radii hardly change κ", 1),
        ("self_diffusion", "at each density and η up to 1", 1),
        ("self_diffusion", "The same over all those points", 1),
        ("self_diffusion", "With heavy discs", 1),
        ("fluctuations", "extrapolated to endless windows", 1),
        ("fluctuations", "The stored energy explains", 1),
        ("puzzle", "In the gradient it is negative", 1),
        ("conduction", "The jumps explain it all", 1),
        ("electric", "It is the bulk's", 2),
        ("electric", "A gradient does not heat", 1),
        ("green_kubo", "at ω = 5 to 10", 2),
        ("green_kubo", "It begins later", 1),
        ("normalisation", "an independent program's", 1),
        ("normalisation", "l_uu/l_ρρ", 1),
        ("normalisation", "The same at 5.5", 2),
    ],
)
def test_a_claim_that_was_shaped_by_its_data_is_found(name, words, count):
    assert [c.verdict for c in published(name).claims if words in c.text] == ["found"] * count


@pytest.mark.parametrize(
    ("name", "first_run"),
    [
        ("lyapunov", "lyapunov"),
        ("horizon", "horizon"),
        ("horizon", "horizon-finite"),
        ("single_particle", "single_particle"),
        ("equilibrium", "microcanonical"),
        ("leaky", "leaky-driven"),
    ],
)
def test_a_claim_that_was_tested_again_does_not_use_the_run_that_shaped_it(name, first_run):
    runs = published(name).precisions
    assert first_run not in runs
    assert f"{first_run}-retest" in runs


@pytest.mark.parametrize(
    ("name", "text", "verdict"),
    [
        ("green_kubo", "Hydrodynamics gives k = 10 from k = 1", "inconclusive"),
        ("lyapunov", "The largest falls as 1/√η", "inconclusive"),
        ("gradients", "μ/T is flat under a thermal drive", "open"),
        ("steady_state", "μ/T is linear", "open"),
    ],
)
def test_a_claim_that_needs_a_guess_is_undecided(name, text, verdict):
    (claim,) = (claim for claim in published(name).claims if claim.text.startswith(text))
    assert (claim.verdict, claim.reason) == (verdict, RESTS_ON_A_GUESS)


def number_in(text):
    """The last number of a cell of a claim's row, with its error."""
    parts = re.search(r"(-?[\d.]+)(?: ± ([\d.]+))?\)?(e-?\d+)?$", text.replace("−", "-"))
    return Measured(*(float(f"{parts[n] or 0}{parts[3] or ''}") for n in (1, 2)))


def test_a_published_claim_is_said_to_need_its_guess_exactly_if_it_does():
    guessing = [c for name in NAMES for c in published(name).claims if "a guess" in c.allowance]
    assert guessing
    for claim in guessing:
        is_profile = claim.stated == "no deviation"
        miss = number_in(claim.ours) - (0 if is_profile else number_in(claim.stated))
        needs_it = abs(miss.value) > miss.sem * (SIGMAS_OF_MANY if is_profile else SIGMAS)
        expected = ("undecided", RESTS_ON_A_GUESS) if needs_it else ("holds", "")
        assert (claim.outcome, claim.open_because) == expected, claim.text


@pytest.mark.parametrize(
    ("thin", "dense", "verdict"),
    [
        ((0.1590, 0.2028, 1.010), (0.1527, 0.184, 1.111), "found"),
        ((0.1590, 0.2028, 1.010), (0.1527, 0.184, 1.133), "CONTRADICTED"),  # 2% off
        ((0.1590, 0.2028, 0.987), (0.1527, 0.184, 1.111), "CONTRADICTED"),  # a ring's fixed energy
    ],
)
def test_the_bulk_is_held_to_independent_values_of_the_bulk(thin, dense, verdict):
    sweep = gpu_lorentz.load_config(lab.CONFIGS / "bulk.toml").sweep["gas.particles"]
    entries = np.ones((len(sweep), 3))
    entries[[sweep.index(22), sweep.index(44)]] = thin, dense
    matrices = entries[:, [[0, 1], [1, 2]]]
    claim = against_the_independent_program(Measured(matrices, 0.001 * matrices))
    assert (claim.verdict, claim.allowance) == (verdict, "")


@pytest.mark.parametrize("name", ["gradients", "green_kubo", "conduction", "disorder"])
def test_a_study_that_extrapolates_in_the_length_names_the_term_that_it_lacks(name):
    assert "(ln L)/L" in published(name).method


def test_no_two_runs_share_a_seed():
    runs = {run for name in NAMES for run in published(name).precisions}
    assert len(set(map(seed_of, runs))) == len(runs) > len(NAMES)


def record_with(*values, size="paper", reason=""):
    claims = [of_paper(exceeds(f"at {v}", Measured(v, 0.1), 0), reason * (v < 0)) for v in values]
    return Record("leaky", size, "A title", answer="the topic", claims=claims)


def test_the_page_opens_with_a_count_of_each_verdict():
    text = page("paper", [record_with(1, 2, -1, 0.1, reason="the reason")])
    assert "- **2 are reproduced:** [the topic](#a-title) (2)." in text
    assert "- **1 differ:** [the reason](#a-title) (1)." in text
    assert "- **1 stay open:** [at 0.1 (unexplained)](#a-title) (1)." in text


def test_the_pages_count_what_was_found_apart():
    record = record_with(1)
    ours = exceeds("ours", Measured(1, 0.1), 0)
    late = found(ours, "its range came from the data")
    record.claims += [late, late, ours, of_paper(replace(late, text="theirs"))]
    paper, beyond = (" ".join(page(part, [record]).split()) for part in STUDIES)
    assert "- **1 are reproduced:** [the topic](#a-title) (1)." in paper
    assert "after the run](experiments.md#found):** [A title](#a-title) (1)." in paper
    for text in (paper, beyond):
        assert ": 1 confirmed, 2 found. These counts are no score of predictions" in text
        assert text.count("| found: its range came from the data |") == 3


def test_a_record_from_before_a_mark_existed_is_refused(tmp_path):
    stored = json.loads((DOCS / "results" / "height.json").read_text(encoding="utf-8"))
    for claim in stored["claims"]:
        del claim["found_because"]
    (tmp_path / "height.json").write_text(json.dumps(stored))
    with pytest.raises(gpu_lorentz.InputError, match="from an earlier version"):
        read_record(tmp_path / "height.json")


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
