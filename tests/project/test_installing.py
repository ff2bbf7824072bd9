"""What the wheel and the sdist hold, and that an installed package needs no checkout."""

import os
import re
import shutil
import subprocess
import sys
import tarfile
import tomllib
import zipfile
from pathlib import Path

import pytest

import gpu_lorentz

ROOT = Path(__file__).parents[2]
needs_git = pytest.mark.skipif(not (ROOT / ".git").exists(), reason="needs a git checkout")


def call(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """The wheel is built from the sdist."""
    folder = tmp_path_factory.mktemp("dist")
    call(sys.executable, "-m", "build", "--no-isolation", "--outdir", folder, ROOT)
    return next(folder.glob("*-py3-none-any.whl")), next(folder.glob("*.tar.gz"))


def sources_in(*folders):
    files = (path for folder in folders for path in (ROOT / folder).rglob("*") if path.is_file())
    return {path.relative_to(ROOT).as_posix() for path in files if "__pycache__" not in path.parts}


def test_the_wheel_holds_the_package_and_runs_on_its_own(built, tmp_path):
    wheel, sdist = built
    with tarfile.open(sdist) as archive:
        held = {name.partition("/")[2] for name in archive.getnames()}
    sources = sources_in("gpu_lorentz", "kernels", "experiments", "benchmarks", "tests", "docs")
    assert held == sources | {
        "README.md",
        "CONTRIBUTING.md",
        "pyproject.toml",
        "PKG-INFO",
        ".gitignore",
    }

    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
        held = {name for name in archive.namelist() if ".dist-info/" not in name}
    assert held == sources_in("gpu_lorentz") | {f"gpu_lorentz/{n}" for n in sources_in("kernels")}

    script = (
        "import gpu_lorentz, gpu_lorentz.native.source as source;"
        "print(source.KERNELS, gpu_lorentz.run({'run': {'time': 1, 'warmup': 0}}).status)"
    )
    kernels = tmp_path.resolve() / "gpu_lorentz" / "kernels"
    assert call(sys.executable, "-c", script, cwd=tmp_path).stdout == f"{kernels} finished\n"


@pytest.fixture
def in_shell(tmp_path):
    """Runs a command with an empty cache, and with no compiler on the PATH."""
    (tools := tmp_path / "tools").mkdir()
    (tools / "python3").symlink_to(Path(sys.executable).resolve())
    (tools / "git").symlink_to(shutil.which("git"))
    own = {"PATH": str(tools), "CXX": "", "XDG_CACHE_HOME": str(tmp_path / "cache")}
    environment = os.environ | own | {"GPU_LORENTZ_CACHE": ""}

    def run(command, folder, **more):
        return call(shutil.which("sh"), "-c", command, cwd=folder, env=environment | more)

    return run


def readme_command(number):
    readme = (ROOT / "README.md").read_text(encoding="utf-8")
    return re.findall(r"^python3 -m venv .*", readme, re.MULTILINE)[number]


@pytest.mark.slow
@needs_git
@pytest.mark.parametrize("source", ["clone", "wheel", "git"])
def test_the_readme_runs_on_the_cpu_without_a_compiler(built, source, in_shell, tmp_path):
    command, folder = readme_command(0), tmp_path / "work"
    if source == "clone":
        call("git", "clone", ROOT, folder)
    else:
        folder.mkdir()
        # Older versions of pip refuse a git URL without a host.
        place = built[0].as_uri() if source == "wheel" else f"git+file://localhost{ROOT}"
        command = command.replace(".[zig]", f"gpu-lorentz[zig] @ {place}")
    assert "with Zig" in in_shell(command, folder).stderr
    assert gpu_lorentz.load(folder / "lorentz.zarr").attrs["backend"] == "cpu"


@pytest.mark.slow
@needs_git
def test_without_zig_too_the_first_run_is_a_small_one(in_shell, tmp_path):
    call("git", "clone", ROOT, clone := tmp_path / "clone")
    assert "no C++ compiler" in in_shell(readme_command(0).replace("[zig]", ""), clone).stderr
    assert gpu_lorentz.load(clone / "lorentz.zarr").attrs["backend"] == "reference"


@pytest.mark.slow
@pytest.mark.timeout(3600)
@needs_git
def test_the_readme_runs_the_tests_without_a_compiler(in_shell, tmp_path):
    call("git", "clone", ROOT, clone := tmp_path / "clone")
    assert " passed" in in_shell(readme_command(1), clone, PYTEST_ADDOPTS="").stdout


def test_only_the_extras_for_a_gpu_bring_cupy():
    """Two CuPys overwrite each other's files, and two toolkits' versions conflict."""
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    bringing = {
        extra
        for extra, needs in project["optional-dependencies"].items()
        if re.search(r"cupy|cuda-toolkit|cuda1\d", " ".join(needs))
    }
    assert bringing == {"cuda12", "cuda13"}


def lowest_versions():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
    extras = project["optional-dependencies"]
    wanted = [*project["dependencies"], *extras["dask"], *extras["netcdf"], *extras["zig"]]
    return [one.partition(",")[0].replace(">=", "==") for one in wanted]


@pytest.mark.slow
@pytest.mark.timeout(3600)
def test_the_suite_passes_on_the_lowest_declared_versions(tmp_path):
    """They have wheels for the lowest Python only."""
    if sys.version_info[:2] != (3, 11):
        pytest.skip("needs Python 3.11")
    call(sys.executable, "-m", "venv", tmp_path)
    call(tmp_path / "bin/pip", "install", "-e", f"{ROOT}[test]", *lowest_versions())
    assert " passed" in call(tmp_path / "bin/pytest", cwd=ROOT).stdout
