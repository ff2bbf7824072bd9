"""The manual's examples run, at a small size; its links lead somewhere; its tables are complete."""

import doctest
import importlib
import inspect
import re
import shlex
import sys
import tomllib
from pathlib import Path
from typing import get_args

import matplotlib.pyplot as plt
import pytest

import gpu_lorentz
from docs import tables
from gpu_lorentz.config.declared import FIELDS
from gpu_lorentz.measures import LABELS, MEASUREMENTS
from gpu_lorentz.measures.histograms.histograms import Distribution
from gpu_lorentz.measures.profiles.observables import PROFILES
from gpu_lorentz.measures.transport.coefficients import TRANSPORT
from gpu_lorentz.measures.transport.conductance import CONDUCTANCES
from gpu_lorentz.workflow import api, cost
from tests.support.setups import run, small

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"(<!-- needs a \w+ -->\n)?```(\w+)\n(.*?)```", re.DOTALL)

SHORTER, FEWER = 10, 25
# Later arguments win.
SMALLER = {
    "experiments": ["--size", "tiny"],
    "benchmarks.__main__": ["--brief"],
    "benchmarks.precision": ["--scale", "0.1", "--replicas", "2"],
    "benchmarks.gpu_model.__main__": ["--replicas", "100", "--shapes", "1x1"],
}


def text_of(page):
    return (ROOT / page).read_text(encoding="utf-8")


def examples_of(page):
    return [(kind, code) for skipped, kind, code in EXAMPLE.findall(text_of(page)) if not skipped]


@pytest.fixture
def small_runs(monkeypatch):
    plan_for, go_on = cost.plan_for, api.go_on

    def smaller_plan(config, method=None):
        size = {"run.time": config.run.time / SHORTER, "run.replicas": config.run.replicas // FEWER}
        return plan_for(gpu_lorentz.load_config(config, size), method)

    def go_on_less(store, resources, time=None, replicas=None, until=None):
        looser = dict.fromkeys(until or (), "15%")
        return go_on(
            store, resources, time and time / SHORTER, replicas and replicas // FEWER, looser
        )

    monkeypatch.setattr(cost, "plan_for", smaller_plan)
    monkeypatch.setattr(api, "go_on", go_on_less)
    monkeypatch.setattr(PROFILES, "observables", list(PROFILES.observables))


def run_module(name, arguments, monkeypatch):
    name += ".__main__" * (name in ("benchmarks", "benchmarks.gpu_model"))
    monkeypatch.setattr(sys, "argv", [name, *arguments, *SMALLER[name]])
    if name != "experiments":
        return importlib.import_module(name).main()
    studies = importlib.import_module("experiments.__main__")
    some = ("steady_state", "leaky")  # test_studies.py runs them all
    monkeypatch.setattr(studies, "STUDIES", {"paper": some})
    return studies.main()


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::gpu_lorentz.LorentzWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("page", list(filter(examples_of, PAGES)), ids=lambda page: page.name)
def test_the_examples_run(page, cli, monkeypatch, request):
    if "python -m" not in "".join(code for _, code in examples_of(page)):
        request.getfixturevalue("small_runs")
    names = {"__name__": "__main__"}
    for kind, code in examples_of(page):
        if kind == "python":
            exec(code, names)
        elif kind == "toml" and (named := re.match(r"# (\w+\.toml)\n", code)):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif kind == "toml":
            gpu_lorentz.run(tomllib.loads(code), progress=False)
        else:
            for line in code.replace("\\\n", "").replace(" && ", "\n").splitlines():
                match shlex.split(line, comments=True):
                    case ["gpu-lorentz" | ".venv/bin/gpu-lorentz", *arguments]:
                        done = cli(*arguments)
                        assert done.status == 0, f"{line}\n{done.err}"
                        assert all(Path(one).exists() for one in re.findall(r"# (\S+png)", line))
                    case ["python", "-m", name, *arguments]:
                        assert not run_module(name, arguments, monkeypatch), line
                    case words:  # test_installing.py and .ci/run run these
                        program = words[0].removeprefix(".venv/bin/")
                        assert program in ("python3", "pip", "pytest", "sphinx-build"), line


def public_objects():
    modules = gpu_lorentz, gpu_lorentz.plots
    found = {
        f"{one.__name__}.{name}": getattr(one, name) for one in modules for name in one.__all__
    }
    return {name: thing for name, thing in found.items() if callable(thing)}


@pytest.mark.parametrize("name", public_objects())
def test_a_docstring_gives_the_arguments_the_result_the_errors_and_an_example(name):
    thing = public_objects()[name]
    is_listed = f":: {name}" in text_of("docs/api.md") or name.startswith("gpu_lorentz.plots.")
    assert is_listed
    text = inspect.getdoc(thing)
    if not inspect.isfunction(thing):
        assert thing.__doc__
        return
    signature = inspect.signature(thing)
    assert re.findall(r"^    \**(\w+):", text.partition("Args:")[2].partition("\n\n")[0], re.M) == [
        *signature.parameters
    ]
    assert ("Returns:" in text) == (signature.return_annotation is not None)
    assert "Raises:" in text
    assert ">>>" in text


@pytest.mark.thorough
@pytest.mark.filterwarnings("ignore::gpu_lorentz.LorentzWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("name", public_objects())
def test_a_docstring_s_example_runs(name, in_tmp_path, small_runs):
    names = {"gpu_lorentz": gpu_lorentz, "plots": gpu_lorentz.plots}
    example = doctest.DocTestParser().get_doctest(
        public_objects()[name].__doc__, names, name, "", 0
    )
    assert not doctest.DocTestRunner().run(example).failed
    plt.close("all")


def anchors_of(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for name, anchor in re.findall(r"\]\(([\w./-]*)(?:#([\w-]+))?\)", text_of(page)):
        target = page.parent / name if name else page
        assert target.exists()
        assert not anchor or anchor in anchors_of(target)


def test_the_tables_of_keys_and_variables_are_up_to_date():
    stale = [path.name for path, text in tables.pages().items() if text != text_of(path)]
    assert stale == [], "run python -m docs.tables"


def test_every_key_is_listed_with_its_choices():
    rows = text_of("docs/config.md").partition("<!-- end keys")[0].splitlines()
    for key, field in FIELDS.items():
        (row,) = (row for row in rows if f"`{key}`" in row.partition(" | ")[0] and row[0] == "|")
        choices = re.findall(
            r"'(\w+)'", "".join(re.findall(r"Literal\[.*?]", str(field.annotation)))
        )
        assert [choice for choice in choices if choice not in row] == []


def test_every_variable_is_listed():
    """The tables come from one job for each topic. So those must lack nothing that is declared."""
    runs = [run for topic in tables.TOPICS for run in tables.plan_of(topic).runs[:1]]
    used = {type(one) for run in runs for one in (*run.measurements, run.method.measurement)}
    without_variables = {"ThermostatRecords", "Formulas"}
    assert {
        type(one).__name__ for one in MEASUREMENTS if type(one) not in used
    } == without_variables
    declared = [one for run in runs for own in run.measurements for one in own.observables_of(run)]
    declared += [*TRANSPORT.observables, *CONDUCTANCES.observables]
    names = {one.name for one in declared} | LABELS.keys()
    assert [name for name in names if f"`{name}`" not in text_of("docs/output.md")] == []


def test_a_real_run_has_no_variable_that_the_tables_lack():
    """The tables' jobs simulate nothing, and an estimate could depend on there being data."""
    switches = ("cumulants", "covariances", "current_profiles", "tracers")
    keys = {f"measure.{key}": True for key in switches} | {"measure.entropy_window": 1}
    keys |= {"measure.distributions": get_args(Distribution), "measure.map": [4, 4]}
    data = run(small(), overrides=keys)
    names = {name.removesuffix("_sem") for name in data.variables}
    assert [name for name in names if f"`{name}`" not in text_of("docs/output.md")] == []


def test_the_readme_s_speeds_are_those_of_their_page():
    speeds = text_of("README.md").partition("## Speed")[2].partition("##")[0]
    figures = re.findall(r"[\d.]+·10[⁰-⁹]+|[\d.]+ s\b", speeds)
    assert len(figures) >= 4
    assert [one for one in figures if f"| {one} |" not in text_of("docs/performance.md")] == []


def test_every_figure_is_shown():
    shown = "".join(map(text_of, PAGES))
    figures = (path.relative_to(ROOT / "docs").as_posix() for path in ROOT.glob("docs/**/*.png"))
    assert [name for name in figures if f"{name})" not in shown] == []


def test_batch_scripts_ask_for_one_task_with_its_cores_and_memory():
    scripts = re.findall(r"#!/bin/bash\n(.*?)```", text_of("docs/large-runs.md"), re.DOTALL)
    assert len(scripts) == 2
    for script in scripts:
        asked = " ".join(re.findall(r"^#SBATCH (.*)", script, re.MULTILINE))
        assert all(one in asked for one in ("--nodes=1 ", "--ntasks=1 ", "--cpus-per", "--mem="))
