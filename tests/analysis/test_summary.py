"""The table that `show`, `summary` and the report give."""

import json
import re

import numpy as np
import pytest
import xarray as xr

import gpu_lorentz
from gpu_lorentz import Estimate
from gpu_lorentz.analysis.relevance import telling_estimates
from gpu_lorentz.analysis.table import as_html, table_of
from gpu_lorentz.plan.plan import plan_for
from tests.support.setups import (
    closed,
    config,
    reservoir,
    run,
    small,
    thermal,
    warnings_of,
)

GRID = {"channel.eta": [0.5, 1, 2], "channel.discs": [4, 8, 12]}
SIZE = {"replicas": 32, "time": 10, "run__warmup": 5}


@pytest.fixture(scope="module")
def grid(tmp_path_factory):
    store = tmp_path_factory.mktemp("grid") / "grid.zarr"
    return store, run(small(sweep=GRID), store)


def rows_of(text):
    """The heading's cells, and those of each row."""
    heading, _, *rows = text.partition("\n\n")[0].splitlines()
    return [re.split(r"\s{3,}", re.sub(r" ± +", " ± ", row).strip()) for row in (heading, *rows)]


def test_a_sweep_is_one_table_with_a_row_for_each_point(cli, grid):
    store, data = grid
    heading, *rows = rows_of(cli("show", store).out)
    assert heading[:4] == ["η", "L", "J_ρ", "J_u"]
    assert len(rows) == 9
    for eta, discs, _, current, *_ in rows:
        point = data.sel({"channel.eta": float(eta), "channel.discs": int(discs)})
        assert current == str(Estimate(point["energy_current"], point["energy_current_sem"]))


def test_a_narrow_terminal_is_told_what_did_not_fit(cli, grid, monkeypatch):
    monkeypatch.setenv("COLUMNS", "40")
    text = cli("show", grid[0]).out
    assert "collision rate" not in text
    assert re.search(r"Not shown.* collision_rate", text)


def test_points_and_variables_can_be_chosen(cli, grid):
    done = cli(
        "show", grid[0], "--select", "eta=0.5,2", "--select", "L=8", "--variable", "particles"
    )
    heading, *rows = rows_of(done.out)
    assert (heading, [row[0] for row in rows]) == (["η", "N"], ["0.5", "2"])
    assert "discs = 8" in done.out


@pytest.mark.parametrize(
    ("option", "value", "words"),
    [
        ("--select", "eta=3", "only 0.5, 1, 2"),
        ("--select", "magnetic=1", "eta (channel.eta)"),
        ("--select", "eta", "KEY=VALUE"),
        ("--variable", "temperature", "is a curve"),
        ("--variable", "particles_sem", "is no estimate"),
        ("--variable", "kapa", "energy_current"),
    ],
)
def test_a_wrong_choice_is_refused_with_the_right_ones(cli, grid, option, value, words):
    done = cli("show", grid[0], option, value)
    assert (done.status, done.out) == (2, "")
    assert words in " ".join(done.err.split())


def test_the_report_s_table_has_the_same_numbers_and_breaks_none(grid):
    page = as_html(table_of(grid[1]))
    assert page.count("<tr") == 1 + 9
    assert "nowrap" in page
    assert gpu_lorentz.summary(grid[1])._repr_html_().startswith(page)


@pytest.mark.parametrize(
    ("settings", "method", "first"),
    [
        (small(), None, "particle_current"),
        (small(), "gradient", "kappa"),
        (closed(measure__tracers=True, **SIZE), None, "self_diffusion"),
    ],
)
def test_what_the_job_was_run_for_comes_first(settings, method, first):
    assert repr(gpu_lorentz.summary(run(settings, method=method))).split()[0] == first


CURRENTS = {"particle_current", "energy_current", "particle_current_y", "energy_current_y"}
ALONG = {"particle_current", "energy_current"}


@pytest.mark.parametrize(
    ("settings", "shown"),
    [
        (closed(**SIZE), set()),
        (config(reservoir(), **SIZE), set()),
        (config(thermal(140), thermal(160), gas__particles=8, **SIZE), {"energy_current"}),
        (config(reservoir(), field__electric=1, **SIZE), ALONG),
        (small(), ALONG),
        (small(field__magnetic=5), CURRENTS),
        (config(reservoir(), sweep={"left.density": [0.9, 1]}, **SIZE), ALONG),
    ],
)
def test_only_currents_that_can_flow_are_shown(settings, shown):
    assert CURRENTS & set(telling_estimates(run(settings))) == shown


def test_a_current_that_should_vanish_and_does_not_is_shown():
    data = run(closed(**SIZE))
    data["energy_current"] = 6 * data["energy_current_sem"]
    assert "energy_current" in telling_estimates(data)


def test_a_warning_names_its_points_by_what_they_share():
    plan = plan_for(small(sweep=GRID))
    short = [one.index for one in plan.runs[::3]]
    assert plan.names.worded({"Short.": short}) == ["At channel.discs = 4: Short."]
    (some,) = plan.names.worded({"Short.": short[:2]})
    assert some.count("channel.eta") == 2


def warnings_in(text):
    return [line for line in text.splitlines() if line.startswith("Warning: ")]


def test_a_selected_point_has_its_own_warnings_and_the_jobs(cli, store):
    """Also the points that the whole sweep's warnings only count, and do not name."""
    warmups = [*range(1, 25), 1000]
    run(
        config(
            reservoir(140), reservoir(160), time=1, measure__bins=7, sweep={"run.warmup": warmups}
        ),
        store,
    )
    whole = "\n".join(warnings_in(cli("show", store).out))
    assert "more such warnings" in whole
    assert "run.warmup = 24 " not in whole
    unused, short, *others = warnings_in(cli("show", store, "--select", "run_warmup=24").out)
    assert "measure.bins" in unused
    assert short.startswith("Warning: The warm-up is short: run.warmup = 24 ")
    assert not any("warm-up is short" in one or "At run" in one for one in others)

    two = cli("show", store, "--select", "run_warmup=2,1000", "--json").out
    (short,) = [one for one in json.loads(two)["warnings"] if "warm-up is short" in one]
    assert short.startswith("At run.warmup = 2: ")
    assert two.count("warm-up is short") == 1
    settled = gpu_lorentz.load(store).sel(run_warmup=1000)
    assert "warm-up is short" not in repr(gpu_lorentz.summary(settled))


def test_a_selected_drive_shows_its_own_baths(cli, store):
    run(small(), store, method="gradient")
    assert "varies" in cli("show", store).out
    assert "varies" not in cli("show", store, "--select", "drive=thermal").out


def test_a_sweep_of_lengths_is_told_once_of_the_ends():
    data = run(small(sweep={"channel.discs": [4, 6]}, replicas=256, time=300), method="gradient")
    (told,) = (text for text in warnings_of(data) if "its ends" in text)
    assert told.startswith("These are")
    assert "roughly 1.2/length" in told


def test_the_table_gives_the_length_where_no_key_does(cli, store):
    run(small(channel__spacing=3, sweep={"channel.discs": [4, 8]}), store)
    heading, *rows = rows_of(cli("show", store, "--variable", "particles,collision_rate").out)
    assert heading == ["discs", "L", "N", "collision rate"]
    assert [float(row[1]) for row in rows] == pytest.approx([3 * 3**0.5, 6 * 3**0.5], rel=1e-5)


def test_an_estimate_displays_rounded():
    assert repr(Estimate(-4.4123, 0.0567)) == "-4.412 ± 0.057"
    assert repr(Estimate(np.array([1.234, 20]), 0.11)) == "[1.23 ± 0.11, 20.00 ± 0.11]"
    with pytest.raises(TypeError, match="jackknife"):
        Estimate(1.0, 0.1) * 2
    value = xr.DataArray([1.2345, 2.3456], {"<b>": [1, 2]})
    assert "<td>2.35 ± 0.11</td>" in Estimate(value, 0.11)._repr_html_()
    assert "<b>" not in Estimate(value, 0.11)._repr_html_()


def test_an_estimate_of_several_dimensions_prints_with_its_labels():
    labels = {"flux": ["particle", "energy"], "force": ["mu", "heat"]}
    matrix = xr.DataArray([[1.0, 2], [3, 4]], labels, name="matrix")
    heading, _, _, last = str(Estimate(matrix, 0.11)).splitlines()
    assert heading.split() == ["force", "mu", "heat"]
    assert last.split() == ["energy", "3.00", "±", "0.11", "4.00", "±", "0.11"]

    swept = xr.concat([matrix, 2 * matrix], "eta").assign_coords(eta=[5, 1])
    heading, _, first, *_, last = str(Estimate(swept, 0.11)).splitlines()
    assert heading.split() == ["force", "mu", "heat"]
    assert first.split()[:4:2] == ["5", "1.00"]
    assert last.split()[:5:4] == ["energy", "8.00"]
    errors = matrix / 10
    assert str(Estimate(matrix, errors.T[::-1])) == str(Estimate(matrix, errors))
    both = matrix.to_dataset()
    assert str(Estimate(both, 0 * both + 0.11)) == f"matrix:\n{Estimate(matrix, 0.11)}"
    assert str(Estimate(matrix.values, 0.11)).count("\n") == 1


def test_without_progress_nothing_is_printed(store, capfd):
    options = {"progress": False}
    with pytest.warns(gpu_lorentz.LorentzWarning):  # noqa: PT031, since any of these may warn
        gpu_lorentz.run(small(), store, **options)
        gpu_lorentz.resume(store, **options)
        gpu_lorentz.resume(store, until={"particles": "1%"}, **options)
        gpu_lorentz.onsager(small(), **options)
    assert capfd.readouterr() == ("", "")
