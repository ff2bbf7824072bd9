"""The architecture page's example of a measurement works, and the list alone names measurements."""

import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from gpu_lorentz.measures import MEASUREMENTS
from tests.support.setups import FREE_AREA_PER_DISC, assert_within

ROOT = Path(__file__).parents[2]
BLOCK = re.compile(r"<!-- needs a patch -->\n```(\w+)\n(.*?)```", re.DOTALL)

USE = """
import json, warnings, gpu_lorentz
from gpu_lorentz.plots.gallery import figures_of

warnings.simplefilter("ignore")
bath = {"temperature": 150, "density": 0.9}
config = {"left": bath, "right": bath, "channel.discs": 8, "measure.momentum": True}
short = config | {"run.replicas": 4, "run.warmup": 0.01, "run.step": 0.01, "run.time": 0.1}
both = [gpu_lorentz.run(short, None, backend) for backend in ("cpu", "reference")]
gpu_lorentz.run(config | {"run.time": 20, "sweep.channel.eta": [1, 3]}, "a", "cpu")
data = gpu_lorentz.resume("a", "cpu", time=50)
print(json.dumps({
    "both": [one.momentum_square.item() for one in both],
    "estimate": [data.momentum_square.values.tolist(), data.momentum_square_sem.values.tolist()],
    "shown": [repr(gpu_lorentz.summary(data)), *figures_of(data)],
}))
"""


def patched(folder):
    """Applies the page's example, and returns the files that it touches."""
    touched = []
    for kind, code in BLOCK.findall((ROOT / "docs/architecture.md").read_text(encoding="utf-8")):
        if kind != "diff":
            touched.append(path := folder / code.split()[1])
            path.write_text(code, encoding="utf-8")
        for name, hunks in re.findall(r"^--- (\S+)\n((?:[ +@].*\n)+)", code, re.MULTILINE):
            touched.append(path := folder / name)
            for lines in (hunk.splitlines(keepends=True) for hunk in hunks.split("@@\n")):
                old = "".join(line[1:] for line in lines if line[0] == " ")
                before, after = path.read_text(encoding="utf-8").split(old)
                path.write_text(
                    before + "".join(line[1:] for line in lines) + after, encoding="utf-8"
                )
    return touched


@pytest.mark.thorough
def test_the_example_of_a_measurement(tmp_path):
    for name in ("gpu_lorentz", "kernels"):
        shutil.copytree(ROOT / name, tmp_path / name, ignore=shutil.ignore_patterns("__pycache__"))
    assert len(patched(tmp_path)) == 6
    done = subprocess.run([sys.executable, "-c", USE], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    found = json.loads(done.stdout)
    assert found["both"][0] == pytest.approx(found["both"][1], 1e-6)
    each = 8 * FREE_AREA_PER_DISC * 0.9 * 150  # ⟨P²⟩ = N m T
    assert_within(*found["estimate"], each, error_below=0.02 * each)
    assert "⟨P²⟩" in found["shown"][0]
    assert "momentum_square_sweep" in found["shown"]


def test_no_stage_of_a_run_names_a_measurement():
    """Only a method names its own."""
    classes = "|".join(type(one).__name__ for one in MEASUREMENTS)
    keys = "map|distributions|tracers|exponents|entropy_window|observables"
    keys += "|cumulants|covariances|current_profiles"
    named = re.compile(rf"import .*\b({classes})\b|measure\.({keys})\b")
    for folder in ("config", "plan", "state", "execution", "statistics", "store"):
        for path in (ROOT / "gpu_lorentz" / folder).glob("*.py"):
            assert not named.search(path.read_text(encoding="utf-8")), path
    for path in (ROOT / "kernels" / "engine").iterdir():
        assert not re.search("[Tt]racer|[Tt]angent", path.read_text(encoding="utf-8")), path
