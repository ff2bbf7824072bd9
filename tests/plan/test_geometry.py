"""The lattice's measures, its corridors, and the geometries that are refused."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from gpu_lorentz import InputError, load_config
from gpu_lorentz.model import areas
from gpu_lorentz.model.geometry import Geometry
from gpu_lorentz.plan.plan import plan_for
from tests.support.geometries import examples, lattices
from tests.support.setups import MIRROR, PERIODIC, SPACING, closed, config
from tests.support.states import run_of


def test_the_measures_of_the_model():
    geometry = Geometry(15, SPACING)
    assert geometry.length == 30
    assert geometry.mean_free_path == pytest.approx(0.7386, abs=5e-5)
    np.testing.assert_allclose(areas.fixed_slab_areas(geometry, 15), 2 * (2 * SPACING - math.pi))
    np.testing.assert_allclose(geometry.centres[1:3], [(1, SPACING), (3, SPACING / 2)])


@pytest.mark.parametrize("spacing", [2.02, SPACING, 3])
def test_slab_areas_against_quadrature(spacing):
    geometry = Geometry(4, spacing, is_periodic=True)
    x = (np.arange(70_000) + 0.5) / 70_000 * geometry.length
    apart = x[:, np.newaxis] - (np.arange(-1, 5) + 0.5) * geometry.pitch
    width = geometry.height - 4 * np.sqrt(np.maximum(1 - apart**2, 0)).sum(axis=1)
    expected = width.reshape(7, -1).mean(axis=1) * geometry.length / 7
    np.testing.assert_allclose(areas.fixed_slab_areas(geometry, 7), expected, rtol=1e-4)


def test_narrow_channels_have_walls_that_touch_the_end_columns():
    geometry = Geometry(5, 2.1, 3, radius=(1, 1, 1, 1, 0.95))
    np.testing.assert_allclose(geometry.column_x[[0, -1]], [1, geometry.length - 0.95])
    assert geometry.length == pytest.approx(4 * 2.1 * math.sqrt(3) / 2 + 1.95)
    small_ends = Geometry(3, 2.1, radius=(0.5, 1, 0.5))
    assert small_ends.length == 3 * small_ends.pitch


@pytest.mark.thorough
@examples(40)
@given(st.data(), st.booleans(), st.integers(1, 7), st.integers(1, 5))
def test_free_areas_against_counted_points(data, is_periodic, nx, ny):
    run = run_of(closed(PERIODIC if is_periodic else MIRROR, **data.draw(lattices(is_periodic))))
    geometry, radii = run.geometry, run.discs_in(range(2)).radius
    # A lattice of points that lines up with nothing.
    number = np.arange(200_000) + 0.5
    x, y = number / len(number), number * (math.sqrt(5) - 1) / 2 % 1
    is_free = np.ones(len(x), bool)
    for (centre_x, centre_y), radius in zip(geometry.centres, radii[1], strict=True):
        along, across = x - centre_x / geometry.length, y - centre_y / geometry.height
        along, across = along - along.round() * is_periodic, across - across.round()
        is_free &= np.hypot(along * geometry.length, across * geometry.height) > radius
    whole = geometry.length * geometry.height
    counted = np.histogram2d(y, x, (ny, nx), [(0, 1), (0, 1)], weights=is_free)[0] * whole / len(x)

    cells = areas.cell_areas(geometry, radii, (nx, ny))
    np.testing.assert_allclose(cells[1], counted, atol=4e-4 * whole)
    np.testing.assert_allclose(areas.slab_areas(geometry, radii, nx), cells.sum(axis=1), atol=1e-9)
    np.testing.assert_allclose(areas.free_areas(geometry, radii), cells.sum(axis=(1, 2)))


def test_columns_stand_in_for_discs():
    wide = load_config({"channel": {"columns": 6, "rows": 5}})
    assert wide.channel.discs == 30
    assert load_config(wide, {"channel.rows": 7}).channel.discs == 42
    assert load_config(wide, {"channel.discs": 10}).channel.columns is None
    plan = plan_for(load_config(wide, {"sweep.channel.rows": "linspace(1, 3, 3)"}))
    assert [run.config.channel.discs for run in plan.runs] == [6, 12, 18]


def test_a_range_of_discs_keeps_to_whole_columns():
    swept = load_config({"channel.rows": 3, "sweep": {"channel.discs": "geomspace(10, 100, 3)"}})
    assert swept.sweep["channel.discs"] == [9, 33, 99]


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"channel.rows": 4}, "channel.discs: must be a multiple of 4"),
        ({"channel.rows": 0}, "channel.rows: must be at least 1"),
        ({"channel.columns": 3, "channel.discs": 8}, "channel.columns.*only one"),
        ({"channel.columns": 1000, "channel.rows": 1000}, "channel.columns, channel.rows"),
        ({"channel.radius": 1.1}, "channel.radius: must be at most 1"),
        ({"channel.radius": [1, -1]}, "channel.radius.1: must be at least 0"),
        ({"channel.radius": [1, 1]}, r"channel.radius: .* per column \(15\) or per disc \(30\)"),
        ({"channel.radius": 1e-4}, "channel.radius: must be 0, or at least"),
        (
            {"channel.radius": 0.6, "channel.spacing": 1.2},
            "channel.spacing: must be greater than 1.2",
        ),
        ({"disorder.radius": [0.1, 1], "channel.spacing": 2}, "largest disorder.radius"),
        ({"disorder.radius": [0.9, 0.5]}, "disorder.radius: must be .low, high."),
        ({"disorder.radius": 0.5}, "disorder.radius: must be a list of two, .low, high."),
        ({"sweep.disorder.eta": [1, 2]}, "disorder.eta.0 or disorder.eta.1"),
        ({"channel.radius": [[1, 1]]}, r"^channel.radius.0: must be a valid number .*$"),
        ({"channel.eta": 3, "disorder.eta": [1, 2]}, "channel.eta, disorder.eta: give only one"),
        ({"disorder.vacancies": 20}, "disorder.vacancies: must be at most 1"),
        ({"channel.radius": 0, "gas.start": "unpinned"}, "gas.start: .* every site is empty"),
        ({"measure.map": [10]}, "measure.map: must be a list of two, .nx, ny."),
        ({"measure.map": [2000, 2000]}, "measure.map: must have at most 1,000,000 cells"),
    ],
)
def test_bad_geometry_is_refused_by_name(changes, words):
    with pytest.raises(InputError, match=words):
        load_config(None, changes)


@pytest.mark.parametrize(
    ("key", "value"),
    [
        ("channel.rows", 3),
        ("channel.radius", 0.9),
        ("channel.spacing", 2.2),
        ("disorder.radius", [0.9, 1]),
        ("disorder.vacancies", 0.1),
        ("disorder.eta", [0, 1]),
    ],
)
def test_single_precision_refuses_by_name(key, value):
    with pytest.raises(InputError, match=f"^{key}: single precision supports"):
        plan_for(load_config({key: value, "run.precision": "single"}))


def test_a_value_and_a_range_replace_each_other():
    drawn = load_config({"channel.radius": 0.8}, {"disorder.radius": [0.5, 1]})
    assert "radius" not in drawn.to_dict()["channel"]
    fixed = load_config(drawn, {"channel.radius": 0.7})
    assert (fixed.channel.radius, fixed.disorder.radius) == (0.7, None)
    with pytest.raises(InputError, match=r"channel\.eta, disorder\.eta: give only one"):
        load_config({"channel": {"eta": 3}, "disorder": {"eta": [1, 2]}})


def test_eta_without_discs_is_said_to_have_no_effect():
    assert "channel.eta has no effect" in str(
        plan_for(config(channel__radius=0, channel__eta=2)).warnings
    )
    assert "no effect" not in str(plan_for(config(channel__radius=0)).warnings)


def emptied(*discs):
    return {"channel__radius": [float(disc not in discs) for disc in range(24)]}


@pytest.mark.parametrize(
    ("wall", "changes", "words"),
    [
        (MIRROR, {}, None),
        (MIRROR, {"channel__spacing": 2.31}, "channel.spacing above"),
        (MIRROR, {"channel__radius": 0.5, "channel__spacing": SPACING / 2}, None),
        (MIRROR, {"channel__radius": 0.999}, "along the channel"),
        (PERIODIC, {"channel__radius": 0.96, "channel__spacing": 2.2}, None),
        (PERIODIC, {"channel__radius": 0.95, "channel__spacing": 2.2}, "along the channel"),
        (MIRROR, emptied(4, 13), None),
        (MIRROR, emptied(4, 5, 6, 7), "across the channel"),
        (PERIODIC, emptied(0, 1, 2, 3), "across the channel"),
        (MIRROR, emptied(0, 8, 16), "along the channel"),  # a line at y = 0
        (MIRROR, emptied(0, 4, 9, 13, 18, 22), "along the channel"),  # one at 30 degrees
        (PERIODIC, emptied(0, 4, 9, 13, 18, 22), None),  # which the ring's ends join to others
        (MIRROR, {"disorder__radius": [0.9, 1]}, "along the channel"),
        (MIRROR, {"disorder__radius": [0.92, 1], "channel__spacing": 2.1}, None),
        (MIRROR, {"disorder__vacancies": 0.3}, "along some replicas' channels"),
        (MIRROR, {"disorder__eta": [0.5, 2]}, None),
    ],
)
def test_an_infinite_horizon_draws_its_warning(wall, changes, words):
    plan = plan_for(closed(wall, discs=24, channel__rows=4, **changes))
    found = [text for text in plan.warnings if "infinite horizon" in text]
    assert [words in text for text in found] == [True] * bool(words)


def test_a_ring_takes_whole_copies_of_the_channel():
    graded = {"channel.columns": 3, "channel.rows": 3, "channel.radius": [1, 0.9, 0.8]}
    plan = plan_for(load_config(config(time=500, channel__spacing=2.05), graded), "helfand")
    ring = plan.runs[0].geometry
    assert (ring.rows, ring.length) == (3, 6 * ring.pitch)
    np.testing.assert_array_equal(ring.radii, np.repeat([1, 0.9, 0.8] * 2, 3))
    assert "channel.columns is rounded from 3 to 6" in plan.key_warnings["channel.columns"]
