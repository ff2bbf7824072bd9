"""A window waits until diffusion has crossed a pattern of discs, whichever way it lies."""

import re

import numpy as np
import pytest

from gpu_lorentz.model.patterns import longest_stretch
from tests.support.setups import MIRROR, SPACING, assert_estimate, closed, run, warnings_of

COLUMNS, ROWS = 12, 16
COLUMN, ROW = np.divmod(np.arange(COLUMNS * ROWS), ROWS)
LENGTH, HEIGHT = 2 * COLUMNS, ROWS * SPACING
LAYERS = ROW < ROWS // 2
SLANTED = (COLUMN / COLUMNS + ROW / ROWS + 1e-9) % 1 < 0.5
HALF_SLANTED = 0.5 / np.hypot(1 / LENGTH, 1 / HEIGHT)


def stretches(*wall, rows=ROWS, discs=COLUMNS * ROWS, **keys):
    """For self-diffusion, and for the transport along x."""
    settings = closed(*wall, discs=discs, channel__rows=rows, **keys)
    return [longest_stretch(settings, only_along) for only_along in (False, True)]


@pytest.mark.parametrize("key", ["channel__eta", "channel__radius"])
@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        (0 * ROW, [0, 0]),
        (COLUMN < COLUMNS // 2, [LENGTH / 2] * 2),
        (COLUMN % 4 < 2, [4, 4]),
        (LAYERS, [HEIGHT / 2, 0]),
        (ROW % 8 < 4, [HEIGHT / 4, 0]),
        (ROW % 2, [0, 0]),
        (SLANTED, [HALF_SLANTED] * 2),
        ((COLUMN < COLUMNS // 2) == LAYERS, [HALF_SLANTED] * 2),
        # Two layers with one mean: the fine and the coarse stripes of each.
        (np.where(LAYERS, ROW % 2, ROW // 2 % 2), [HEIGHT / 2, 0]),
        # A layer of slanted stripes deflects a flow along it, as a field does.
        (LAYERS & ((COLUMN + ROW) % 4 < 2), [HEIGHT / 2] * 2),
    ],
)
def test_the_stretch_is_half_the_pattern_s_longest_wave(key, pattern, expected):
    assert stretches(**{key: np.where(pattern, 1, 0.9).tolist()}) == pytest.approx(expected)


def test_layers_count_for_the_matrix_in_a_magnetic_field():
    found = stretches(channel__eta=(1.0 * LAYERS).tolist(), field__magnetic=1)
    assert found == pytest.approx([HEIGHT / 2] * 2)


def test_discs_that_all_differ_have_no_shorter_period():
    many = np.linspace(1, 2, 300)
    found = stretches(rows=600, discs=1200, channel__eta=np.tile(many, 4).tolist())
    assert found[0] == pytest.approx(150 * SPACING)


def test_disorder_counts_along_a_ring_s_longer_side():
    assert stretches(disorder__eta=[0, 2]) == pytest.approx([HEIGHT / 2] * 2)
    assert stretches(rows=2, discs=4, disorder__eta=[0, 2]) == [2, 2]
    assert stretches(MIRROR, disorder__eta=[0, 2]) == [LENGTH / 2] * 2


def ring(pattern, rows, **more):
    """Its two lattices have D = 0.0276 and 0.191, and the free areas 0.392 and 1.101 per site."""
    radius = np.where(pattern, 1, 0.88).tolist()
    discs = {"channel__rows": rows, "channel__spacing": 2.02, "channel__radius": radius}
    gas = {"particles": 20, "temperature": 0.5, "channel__eta": 0, "run__warmup": 0}
    return closed(discs=len(radius), **discs, **gas, **more)


def layers(rows, **more):
    return ring(np.arange(2 * rows) % rows < rows // 2, rows, **more)


@pytest.mark.thorough
def test_layers_that_no_particle_has_crossed_are_warned_of():
    """The slope is then 0.146 on a plateau that looks true, where the limit is 0.088."""
    data = run(layers(256, replicas=16, time=3000, measure__tracers=True))
    (warning,) = warnings_of(data)
    assert re.match("The run is too short.*over the unlike discs", warning)


@pytest.mark.parametrize(
    ("method", "time"),
    [("helfand", 2000), pytest.param("green-kubo", 8000, marks=pytest.mark.thorough)],
)
def test_slanted_stripes_are_too_also_for_the_matrix(method, time):
    column, row = np.divmod(np.arange(32 * 32), 32)
    data = run(ring((column + row) % 32 < 16, 32, replicas=8, time=time), method=method)
    assert "over the unlike discs" in str(warnings_of(data))


@pytest.mark.thorough
def test_layers_along_the_current_need_no_such_wait():
    data = run(layers(256, replicas=512, time=3000), method="helfand")
    assert_estimate(data, "diffusion", 0.148, error_below=0.004, uncertainty=0.001)
    assert warnings_of(data) == []


@pytest.mark.thorough
def test_the_time_that_the_warning_names_gives_the_layers_in_series():
    """Along x they conduct in parallel, with 0.148, and along y in series, with 0.028."""
    settings = layers(32, replicas=8, time=3000, measure__tracers=True)
    time = float(re.search(r"run.time of about (\S+)\.", warnings_of(run(settings))[0])[1])
    data = run(settings, overrides={"run.time": time})
    assert_estimate(data, "self_diffusion", 0.088, error_below=0.008, uncertainty=0.001)
    assert warnings_of(data) == []
