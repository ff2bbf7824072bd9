"""The manual's examples run, at a small size; its links lead somewhere; its tables are complete."""

import doctest
import importlib
import inspect
import re
import shlex
import sys
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import gpu_lorentz
from gpu_lorentz.config.declared import KEYS
from gpu_lorentz.measures.profiles.observables import PROFILES
from gpu_lorentz.measures.transport.coefficients import TRANSPORT
from gpu_lorentz.measures.transport.conductance import CONDUCTANCES
from gpu_lorentz.workflow import api, cost
from tests.support.setups import run, small
from tests.support.states import declared_variables

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *sorted((ROOT / "docs").glob("*.md"))]
EXAMPLE = re.compile(r"(<!-- needs a \w+ -->\n)?```(\w+)\n(.*?)```", re.DOTALL)

SHORTER, FEWER = 10, 25
# Later arguments win.
SMALLER = {
    "experiments": ["--size", "tiny"],
    "benchmarks.speed": ["--seconds", "0.01", "--rounds", "1"],
    "benchmarks.tracers": ["--rounds", "1", "--cases", "2"],
    "benchmarks.measurements": ["--rounds", "1", "--cases", "1"],
    "benchmarks.overheads": ["--scale", "0.0005", "--rounds", "1"],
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
    name += ".__main__" * (name == "benchmarks.gpu_model")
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
        elif kind == "toml":
            gpu_lorentz.run(tomllib.loads(code), progress=False)
        else:
            for line in code.replace("\\\n", "").replace(" && ", "\n").splitlines():
                match shlex.split(line, comments=True):
                    case ["gpu-lorentz" | ".venv/bin/gpu-lorentz", *arguments]:
                        done = cli(*arguments)
                        assert done.status == 0, f"{line}\n{done.err}"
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


def test_every_key_and_variable_is_listed():
    assert [key for key in KEYS if f"`{key}`" not in text_of("docs/config.md")] == []
    output = text_of("docs/output.md") + text_of("docs/transport.md")
    names = [
        *declared_variables(),
        *(one.name for one in (*TRANSPORT.observables, *CONDUCTANCES.observables)),
        "helfand_moment",
        "spectrum",
    ]
    twins = ("_outside", "_excess", "_running")
    keys = {f"measure.{key}": True for key in ("cumulants", "covariances", "current_profiles")}
    names += [n for n in run(small(), overrides=keys).data_vars if not n.endswith("_sem")]
    assert [name for name in names if f"`{name}`" not in output and not name.endswith(twins)] == []


def test_batch_scripts_ask_for_one_task_with_its_cores_and_memory():
    scripts = re.findall(r"#!/bin/bash\n(.*?)```", text_of("docs/large-runs.md"), re.DOTALL)
    assert len(scripts) == 2
    for script in scripts:
        asked = " ".join(re.findall(r"^#SBATCH (.*)", script, re.MULTILINE))
        assert all(one in asked for one in ("--nodes=1 ", "--ntasks=1 ", "--cpus-per", "--mem="))
