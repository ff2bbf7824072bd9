"""Text from a store or a config stays text, in a terminal and in a spreadsheet."""

import csv
import json
from pathlib import Path

import pytest

from tests.support.setups import run, small

CLEAR = "\x1b[2J"


def edit(store, change):
    root = json.loads((store / "zarr.json").read_text())
    change(root["attributes"], root["consolidated_metadata"]["metadata"])
    (store / "zarr.json").write_text(json.dumps(root))


def assert_spelled_out(done):
    assert "\x1b" not in done.out + done.err
    assert "\\x1b[2" in done.out + done.err


@pytest.mark.parametrize(
    "config", ['"\\u001b[2J" = 1', '[left]\nkind = "\\u001b[2J"', '[sweep]\n"\\u001b[2J" = [1]']
)
def test_escape_codes_in_a_config(cli, config):
    Path("job.toml").write_text(config)
    assert_spelled_out(cli("run", "job.toml"))


@pytest.mark.parametrize("changes", [{"device": CLEAR}, {"warnings": json.dumps([CLEAR])}], ids=str)
def test_escape_codes_in_a_store(cli, store, changes):
    run(small(), store)
    edit(store, lambda attributes, _: attributes.update(changes))
    assert_spelled_out(cli("show", store))


def test_escape_codes_in_a_path(cli):
    assert_spelled_out(cli("show", CLEAR))
    assert_spelled_out(cli("init", "-o", CLEAR))


@pytest.mark.parametrize("units", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1"])
def test_a_formula_in_a_store(cli, store, units):
    run(small(), store)
    edit(store, lambda _, arrays: arrays["mu_over_t"]["attributes"].update(units=units))
    assert cli("export", store).status == 0
    with Path("run.csv").open(newline="") as file:
        row = next(row for row in csv.DictReader(file) if row["variable"] == "mu_over_t")
    assert row["units"] == f"'{units}"
    assert float(row["value"]) < 0
