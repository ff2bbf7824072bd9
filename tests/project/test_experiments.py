"""Every study runs, at a size at which its verdicts mean nothing; and claims can fail."""

import json
import math

import numpy as np
import pytest

from experiments import claims
from experiments.__main__ import STUDIES, main
from experiments.claims import Measured
from experiments.pages import publish


@pytest.mark.filterwarnings("ignore::gpu_lorentz.LorentzWarning", "ignore::RuntimeWarning")
@pytest.mark.parametrize("name", [name for names in STUDIES.values() for name in names])
def test_a_study_runs_and_can_be_published(name, tmp_path):
    assert main([name, "--size", "tiny", "--out", str(tmp_path)]) == 0
    record = tmp_path / "tiny" / f"{name}.json"
    publish("paper", [record], tmp_path / "docs")
    page = (tmp_path / "docs" / "paper.md").read_text(encoding="utf-8")
    assert "has not been run" in page
    assert page.count("| tiny |") == len(json.loads(record.read_bytes())["claims"]) > 0
    assert list((tmp_path / "docs" / "figures").glob("*.png"))


@pytest.mark.parametrize(("value", "holds"), [(1.3, True), (1.5, False), (math.nan, False)])
def test_equalities_can_fail(value, holds):
    ours = Measured(value, 0.1)
    assert claims.equals("", ours, 1).holds == holds
    assert claims.compared("", ours, Measured(1)).holds == holds
    assert claims.compared("", ours, Measured(9), check=Measured(1)).holds == holds
    assert claims.all_equal("", Measured(np.array([1, value]), np.full(2, 0.1)), 1).holds == holds


@pytest.mark.parametrize(("gap", "holds"), [(0.5, True), (0.3, False), (math.nan, False)])
def test_inequalities_must_be_significant(gap, holds):
    assert claims.exceeds("", Measured(gap, 0.1), 0).holds == holds
    assert claims.stays_below("", Measured(-gap, 0.1), 0).holds == holds
    assert ("null result" in claims.finding("", Measured(gap, 0.1)).verdict) == (gap == 0.3)
