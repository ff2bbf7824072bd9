"""Figures and the report."""

import re
import shutil
import subprocess
import warnings
from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image

import gpu_lorentz
from gpu_lorentz import plots
from gpu_lorentz.plots.gallery import figures_of
from gpu_lorentz.plots.maps import panels
from tests.support.doomed import doomed
from tests.support.setups import SPACING, closed, config, reservoir, run, small
from tests.support.variants import in_tiers

MEASURE = {
    "measure__distributions": ["vx", "speed", "spin", "energy", "number"],
    "measure__frames": 3,
    "measure__bins": 8,
}
SIZE = {"replicas": 4, "time": 5, "run__warmup": 1}
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")


def assert_draws(data):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.filterwarnings("ignore", r"'\w+' (argument is )?deprecated")  # in old matplotlib
        figures = figures_of(data)
        for figure in figures.values():
            figure.draw_without_rendering()
            assert figure.axes[0].get_xlabel()
            assert figure.axes[0].get_ylabel()
    return figures


CASES = {
    "one replica": small(replicas=1, measure__entropy_window=2, **MEASURE),
    "smooth discs": small(channel__eta=0, **MEASURE),
    "an empty channel": config(reservoir(density=0), **SIZE, **MEASURE),
    "a mixture": closed(particles=[4, 4], gas__masses=[1, 3], **SIZE, **MEASURE),
    "two keys": small(sweep={"channel.discs": [4, 8], "left.temperature": [50, 900]}, **MEASURE),
}


@pytest.mark.parametrize("name", in_tiers(CASES, first=["one replica", "a mixture"]))
def test_every_figure_copes(name):
    assert len(assert_draws(run(CASES[name]))) >= 14


@pytest.mark.parametrize(("method", "figure"), [("helfand",) * 2, ("green-kubo", "spectra")])
def test_the_figures_of_transport(method, figure):
    data = run(closed(replicas=3, time=60, sweep={"channel.eta": [0, 1]}), method=method)
    assert {figure, "kappa_sweep"} <= set(assert_draws(data))


@pytest.mark.parametrize("changes", [3, 30])
def test_an_unfinished_run_is_marked(store, changes):
    doomed(small(**MEASURE), store, moment=(".npz", changes))
    with pytest.warns(gpu_lorentz.LorentzWarning):
        figures = assert_draws(gpu_lorentz.load(store))
    assert "unfinished run" in [text.get_text() for text in figures["density"].axes[0].texts]


@pytest.mark.parametrize("name", ["temperature", "density", "mu_over_t"])
def test_the_noise_of_a_flat_profile_does_not_fill_the_axis(name):
    data = run(config(reservoir(), replicas=64, time=100))
    low, high = getattr(plots, name)(data, Figure().subplots()).get_ylim()
    assert low < data[name].min() < data[name].max() < high
    assert 30 <= (high - low) / data[f"{name}_sem"].median() < 40


def test_a_bin_with_a_lone_count_does_not_stretch_a_logarithmic_axis():
    data = run(config(reservoir(), measure__entropy_window=1, **SIZE))
    density = data["entropy_distribution"]
    data["entropy_distribution_sem"] = density * (1 - 1e-15)
    low, _ = plots.distribution(data, "entropy", Figure().subplots()).get_ylim()
    assert low > density.where(density > 0).min() / 100


def test_a_profile_shows_the_data_its_errors_and_the_baths():
    data, ax = run(small()), Figure().subplots()
    assert plots.temperature(data, ax) is ax
    np.testing.assert_array_equal(ax.lines[0].get_ydata(), data["temperature"])
    band = ax.collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == (data["temperature"] + data["temperature_sem"]).max()
    assert ax.lines[1].get_xydata().tolist() == [[0, 140], [8, 160]]


def test_what_was_not_measured_is_named():
    with pytest.raises(gpu_lorentz.InputError, match=r"measure\.distributions"):
        plots.distribution(run(small()), "vx")


@pytest.mark.parametrize(("suffix", "mark"), [("png", b"PNG"), ("pdf", b"%PDF"), ("svg", b"<svg")])
def test_each_format_is_written_and_none_is_overwritten(cli, store, suffix, mark):
    run(small(), store)
    assert cli("plot", store, "--format", suffix, "-o", "figures").status == 0
    assert mark in Path(f"figures/density.{suffix}").read_bytes()[:400]
    assert "exists already" in cli("plot", store, "--format", suffix, "-o", "figures").err


def discs_on(ax):
    """The diameters of those that are filled."""
    return ax.collections[0].get_widths()


def test_a_map_shows_the_data_under_the_discs():
    lattice = {"channel__radius": [1, 0, 0.5, 0.5], "measure__map": [8, 5]}
    data = run(small(**lattice))
    ax = plots.heatmap(data, "temperature", Figure().subplots())
    np.testing.assert_array_equal(ax.images[0].get_array().filled(np.nan), data["temperature_map"])
    assert ax.images[0].origin == "lower"
    # The discs on the edge y = 0 show again at the top.
    assert sorted(discs_on(ax)) == [1] * 5 + [2] * 3
    low, high = plots.heatmap(data, "particle_current", Figure().subplots()).images[0].get_clim()
    assert low == -high


def test_a_sweep_has_a_panel_for_each_map():
    keys = {"measure__map": [6, 4], "disorder__vacancies": 0.2}
    data = run(small(discs=12, sweep={"channel.rows": [1, 2, 6]}, **keys))
    axes = assert_draws(data)["density_map"].axes
    assert [ax.get_ylim()[1] / SPACING for ax in axes] == pytest.approx([1, 2, 6])
    with pytest.raises(gpu_lorentz.InputError, match=r"select one along channel\.rows"):
        plots.heatmap(data)
    with pytest.raises(gpu_lorentz.InputError, match=r"measure\.map"):
        plots.heatmap(run(small()))


@pytest.mark.parametrize(("columns", "rows"), [(4, [1, 2, 3, 5]), (15, [2]), (1, [40])])
def test_a_map_s_labels_stay_on_the_page(columns, rows):
    settings = {"channel.columns": columns, "measure.map": [4, 4], "sweep.channel.rows": rows}
    figure = panels(run(gpu_lorentz.load_config(small(), settings)), "temperature").figure
    figure.draw_without_rendering()
    assert all(figure.bbox_inches.contains(*corner) for corner in figure.get_tightbbox().corners())


def test_a_sweep_of_places_that_move_numbers_them():
    data = run(small(discs=12, measure__map=[1, 2], sweep={"channel.rows": [2, 3]}))
    ax = plots.sweep(data, "density_map", ax=Figure().subplots())
    assert "$y$ no. 1" in ax.get_legend_handles_labels()[1][1]


def test_a_still_of_a_part_says_so():
    events = gpu_lorentz.trajectory(small(discs=40, channel__rows=40), time=0.1)
    assert plots.channel(events, Figure().subplots()).get_title("right") == "24 of 40 rows"


def test_a_path_is_drawn_up_to_the_periodic_edges():
    events = gpu_lorentz.trajectory(closed(particles=1, channel__radius=0), time=20)
    ax = plots.channel(events, Figure().subplots())
    ends = np.concatenate(ax.collections[1].get_segments())
    assert (ends.min(axis=0) < 0).all()
    assert (ends.max(axis=0) > (ax.get_xlim()[1], ax.get_ylim()[1])).all()


def test_a_still_shows_the_replica_s_own_discs():
    events = gpu_lorentz.trajectory(small(disorder__radius=[0.3, 1]), 4, time=0.3)
    ax = plots.channel(events, Figure().subplots())
    np.testing.assert_allclose(np.unique(discs_on(ax)), np.sort(2 * events["radius"]))
    assert not ax.texts


@pytest.mark.parametrize(
    "settings", [small(field__magnetic=8), closed(particles=0), small(channel__radius=0)]
)
def test_a_still_and_an_animation(tmp_path, settings):
    events = gpu_lorentz.trajectory(settings, time=0.3)
    plots.channel(events, Figure().subplots()).figure.savefig(tmp_path / "still.png")
    plots.animate(events, tmp_path / "film.gif", frames=5)
    with Image.open(tmp_path / "film.gif") as film:
        assert film.n_frames == 5


@pytest.fixture
def report(cli, tmp_path):
    store = tmp_path / "<img src=x onerror=alert(1)> & <b>.zarr"
    run(small(), store)
    assert cli("plot", store, "-o", "figures").status == 0
    return tmp_path / "figures" / "report.html"


def test_the_report_needs_no_other_file_and_shows_markup_as_text(report):
    page = report.read_text(encoding="utf-8")
    assert "<h1>&lt;img src=x onerror=alert(1)&gt; &amp; &lt;b&gt;.zarr</h1>" in page
    assert re.findall(r'(?:src|href)="(.{5})', page) == ["data:"] * 4
    assert all(word in page for word in ("energy_current", "[channel]", "numpy"))


@pytest.mark.skipif(not CHROMIUM, reason="needs Chromium")
def test_the_report_in_a_browser(report, tmp_path):
    offline = ["--disable-background-networking", "--host-resolver-rules=MAP * ~NOTFOUND"]
    picture = tmp_path / "page.png"
    browser = [CHROMIUM, "--headless", "--no-sandbox", f"--user-data-dir={tmp_path}", *offline]
    options = ["--window-size=1200,1400", f"--screenshot={picture}", "--dump-dom"]
    page = subprocess.check_output([*browser, *options, report.as_uri()], encoding="utf-8")
    assert (page.count("<img "), page.count("<b>")) == (4, 0)
    with Image.open(picture) as shot:
        red, _, blue = np.asarray(shot.convert("RGB"), int).T
    assert (blue - red > 100).sum() > 200, "the curves are not drawn"
