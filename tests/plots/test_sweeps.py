"""The figures of a sweep: every point is drawn, on the axes and under the labels asked for."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import gpu_lorentz
from gpu_lorentz import plots
from gpu_lorentz.analysis.selecting import selected
from gpu_lorentz.plots import maps
from gpu_lorentz.plots.canvas import figure_of
from gpu_lorentz.plots.gallery import figures_of
from tests.support.setups import closed, config, reservoir, run, small

GRID = {"channel.eta": [0.5, 1, 2], "channel.discs": [4, 8, 12]}


@pytest.fixture(scope="module")
def grid():
    measures = {"measure__distributions": ["speed"], "measure__frames": 3, "measure__bins": 8}
    size = {"replicas": 16, "time": 30, "run__warmup": 10}
    return run(config(reservoir(100, 0.5), reservoir(200, 1.5), sweep=GRID, **size, **measures))


def is_drawn(figure, values):
    values = np.ravel(values)
    values = values[np.isfinite(values)]
    lines = (np.asarray(line.get_ydata(), float) for ax in figure.axes for line in ax.lines)
    return any(np.array_equal(y[np.isfinite(y)], values) for y in lines)


def points_of(data):
    places = np.ndindex(*(data.sizes[key] for key in GRID))
    return [data.isel(dict(zip(GRID, place, strict=True))) for place in places]


def texts_of(figure):
    legends = [*figure.legends, *filter(None, (ax.get_legend() for ax in figure.axes))]
    labels = [(ax.get_xlabel(), ax.get_ylabel(), ax.get_title("left")) for ax in figure.axes]
    return [*sum(labels, ()), *(text.get_text() for one in legends for text in one.get_texts())]


def test_no_figure_drops_a_point_or_shows_a_config_key(grid):
    figures = figures_of(grid)
    variables = {name: name for name in ("temperature", "density", "speed_distribution")}
    for name, variable in (variables | {"particles_relaxation": "particles_series"}).items():
        assert len(figures[name].axes) == 3
        assert all(is_drawn(figures[name], point[variable]) for point in points_of(grid)), name
    for figure in figures.values():
        assert not [text for text in texts_of(figure) if "channel." in text or "_current" in text]


def test_given_axes_get_every_curve_each_in_its_own_pen(grid):
    ax = plots.density(grid, Figure().subplots())
    assert all(is_drawn(ax.figure, point["density"]) for point in points_of(grid))
    curves = [line for line in ax.lines if " = " in line.get_label()]
    assert len({(str(line.get_color()), line.get_linestyle()) for line in curves}) == 9


@pytest.mark.parametrize(
    ("method", "draw"), [("helfand", plots.helfand), ("green-kubo", plots.spectra)]
)
def test_an_equilibrium_method_has_a_panel_for_each_point(method, draw):
    data = run(closed(replicas=3, time=60, sweep={"channel.eta": [0.5, 1, 2]}), method=method)
    for ax, level in zip(figure_of(draw, data).axes, data["onsager_reduced"][:, 0, 0], strict=True):
        assert ax.lines[0].get_ydata()[0] == level


def test_against_the_inverse_length(grid):
    ax = figure_of(plots.sweep, grid, "energy_current", "1/L").axes[0]
    assert (ax.get_xlabel(), ax.get_xlim()[0]) == ("1/$L$", 0)
    for (line, _, (bars,)), eta in zip(ax.containers, GRID["channel.eta"], strict=True):
        own = grid.sel(eta=eta)
        np.testing.assert_array_equal(line.get_xdata(), [1 / 4, 1 / 8, 1 / 12])
        np.testing.assert_array_equal(line.get_ydata(), own["energy_current"])
        heights = np.ptp(np.array(bars.get_segments())[..., 1], axis=1)
        np.testing.assert_allclose(heights, 2 * own["energy_current_sem"])


def test_the_length_is_not_the_number_of_discs_at_another_spacing():
    data = run(small(channel__spacing=3, sweep={"channel.discs": [4, 8]}))
    line = figure_of(plots.sweep, data, "particles", "L").axes[0].lines[0]
    np.testing.assert_allclose(line.get_xdata(), np.array([2, 4]) * 3 * np.sqrt(3) / 2)


def test_profiles_against_x_over_l(grid):
    ax = figure_of(plots.density, grid.sel(eta=1, discs=[4, 8]), against="x/L").axes[0]
    np.testing.assert_allclose(ax.lines[0].get_xdata()[:2], [1 / 4, 3 / 4])
    assert "x/L" in ax.get_xlabel().replace("$", "")


def test_a_negative_current_is_reversed_on_a_logarithmic_axis(grid):
    line = grid.sel(eta=1)
    ax = figure_of(plots.sweep, line, "energy_current", log="xy").axes[0]
    assert (ax.get_xscale(), ax.get_yscale()) == ("log", "log")
    assert is_drawn(ax.figure, -line["energy_current"])
    assert "−" in ax.get_ylabel()


def test_gradient_has_its_transport_and_hall_figures():
    data = run(small(field__magnetic=5), method="gradient")
    figures = figures_of(data)
    assert is_drawn(figures["onsager"], data["onsager_reduced"])
    scale = data["onsager_reduced"] / data["onsager"]
    assert is_drawn(figures["hall"], data["onsager_transverse"] * scale)
    titles = {name: one.get_suptitle() for name, one in figures_of(data.isel(drive=0)).items()}
    assert (titles["density"], titles["onsager"]) == ("thermal drive", "")
    with pytest.raises(gpu_lorentz.InputError, match=r"field\.magnetic"):
        plots.hall(run(small(), method="gradient"))


def test_a_row_of_panels_holds_the_drives_of_one_point():
    figure = figure_of(plots.density, run(small(sweep=GRID), method="gradient"))
    assert figure.axes[0].get_gridspec().get_geometry() == (3, 2)


def test_plot_selects_and_refuses_a_wrong_axis_before_it_writes(cli, store):
    run(small(sweep=GRID), store)
    assert not cli("plot", store, "--select", "eta=1", "--against", "1/L", "-o", "one").status
    assert "eta = 1" in Path("one/report.html").read_text(encoding="utf-8")
    for option, value, words in [("--against", "1/B", "eta (channel.eta)"), ("--log", "z", "xy")]:
        done = cli("plot", store, option, value, "-o", "none")
        assert (done.status, Path("none").exists()) == (2, False)
        assert words in " ".join(done.err.split())


def test_a_figure_that_is_too_crowded_is_left_out_with_a_warning(grid, monkeypatch):
    monkeypatch.setattr("gpu_lorentz.plots.canvas._MOST_CURVES", 8)
    with pytest.warns(gpu_lorentz.LorentzWarning, match="temperature.*--select"):
        assert "temperature" not in figures_of(grid)


def test_zipped_keys_are_all_named():
    baths = {"left.temperature": [140, 100], "right.temperature": [160, 200]}
    figures = figures_of(run(small(sweep={"zip": baths})))
    assert "right" in figures["energy_current_sweep"].axes[0].get_xlabel()
    assert any("= 100, " in text and "= 200" in text for text in texts_of(figures["density"]))


def test_points_that_fill_no_grid_are_all_named():
    etas, lengths = np.repeat([1, 2, 3], 5)[1:], np.tile([4, 6, 8, 10, 12], 3)[1:]
    keys = {"channel.eta": etas.tolist(), "channel.discs": lengths.tolist()}
    data = run(gpu_lorentz.load_config(small(), {"sweep.zip": keys}))
    figure = figure_of(plots.density, data)
    assert len(figure.axes) == 3
    assert len({text for text in texts_of(figure) if "$L$ = " in text}) == 14
    notes = [text.get_text() for text in plots.density(data, Figure().subplots()).texts]
    assert notes == ["the legend names only some curves"]


def test_a_sweep_of_a_mixture_keeps_its_species():
    walls = reservoir(140, [0.5, 0.2]), reservoir(160, [0.2, 0.5])
    size = {"replicas": 4, "time": 5, "run__warmup": 1}
    data = run(config(*walls, gas__masses=[1, 4], sweep={"channel.eta": [1, 2]}, **size))
    figures = figures_of(data)
    for species in (0, 1):
        own = data.sel(species=species)
        assert is_drawn(figures["species_density"], own["species_density"].sel(eta=2))
        assert is_drawn(figures["species_particle_current_sweep"], own["species_particle_current"])
    assert "density" in figures_of(selected(data, ["mass=4"]))


def test_a_figure_says_what_it_cannot_show():
    data = run(small(replicas=1, sweep={"channel.eta": [0, 1, 100]}))
    ax = figure_of(plots.sweep, data, "particles", log="x").axes[0]
    assert [text.get_text() for text in ax.texts] == ["no error bars"]
    assert ax.get_xlabel().endswith("(logarithmic beyond ±1)")


def test_the_maps_of_a_sweep_share_their_colours():
    keys = {"measure__map": [8, 4], "measure__covariances": True}
    data = run(small(sweep={"left.density": [0.2, 5]}, **keys))
    thin, dense = (ax.images[0] for ax in maps.panels(data, "density").figure.axes if ax.images)
    assert thin.get_clim() == dense.get_clim()
    assert dense.get_clim()[1] > np.nanpercentile(data["density_map"][1], 99)
    assert (
        plots.heatmap(data.isel({"left.density": 0})).images[0].get_clim()[1] < thin.get_clim()[1]
    )
    meshes = [ax.collections[0] for ax in plots.covariance(data).figure.axes if ax.get_xlabel()]
    assert [mesh.get_clim() for mesh in meshes] == [meshes[0].get_clim()] * 2
