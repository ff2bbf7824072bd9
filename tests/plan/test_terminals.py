"""Where the side walls stand, and what planning makes of walls, spans and thermostats."""

import numpy as np
import pytest

from gpu_lorentz import InputError, load_config
from gpu_lorentz.model import areas
from gpu_lorentz.model.geometry import Geometry
from gpu_lorentz.plan.plan import plan_for
from gpu_lorentz.plan.point import point_of
from tests.support.setups import MIRROR, PERIODIC, SPACING, closed, config, reservoir, thermal
from tests.support.states import run_of

W = SPACING


@pytest.mark.parametrize(
    ("keys", "bottom", "top"),
    [
        ({}, -1, 1.5 * W + 1),
        ({"channel__radius": 0.3, "channel__rows": 4}, -W / 4, 3.75 * W),
        ({"channel__radius": [0.8, 0.2, 0.7, 0.9]}, -0.8, 1.5 * W + 0.9),
        ({"discs": 2}, -1, W + 1),
        ({"disorder__radius": [0.1, 0.7]}, -0.7, 1.5 * W + 0.7),
    ],
)
def test_the_side_walls_cut_no_disc(keys, bottom, top):
    geometry = Geometry.of(config(sides=MIRROR, **keys))
    assert (geometry.bottom, geometry.top) == pytest.approx((bottom, top))
    whole = geometry.length * (top - bottom) - np.pi * np.square(geometry.radii).sum()
    assert areas.cell_areas(geometry, geometry.radii, (7, 5)).sum() == pytest.approx(whole)
    assert areas.slab_areas(geometry, geometry.radii, 3).sum() == pytest.approx(whole)


def test_the_lowest_cells_of_a_map_begin_at_the_bottom_wall():
    geometry = Geometry.of(config(sides=MIRROR, discs=2, channel__rows=1))
    strips = areas.cell_areas(geometry, geometry.radii, (2, 1000))
    assert strips[0, 0] < 0.98 * strips[0, 1]  # the first column's disc touches the wall
    assert strips[-1, 1] < 0.98 * strips[-1, 0]


SIDES = {"bottom.kind": "mirror", "top.kind": "mirror"}
PROBE = SIDES | {"top.kind": "reservoir", "top.temperature": 1, "top.density": 1}
BOX = {"left.kind": "mirror", "right.kind": "mirror", "gas.particles": 2}


@pytest.mark.parametrize(
    ("keys", "method", "message"),
    [
        ({"bottom.kind": "mirror"}, None, "bottom.kind, top.kind: both"),
        ({"top.temperature": 100}, None, "top.temperature: a periodic wall has none. Set top.kind"),
        (SIDES | {"top.span": [0, 1]}, None, "top.span: a mirror wall has none"),
        (SIDES | {"top.kind": "thermal"}, None, "top.temperature: a thermal wall needs one"),
        ({"left.span": [2, 1]}, None, "left.span: must be .low, high. with low < high"),
        ({"left.span": 2}, None, "left.span: must be a list of two"),
        ({"left.span": [-1, 1]}, None, "left.span: .* from y = 0 to 4.6188"),
        (SIDES | {"left.span": [-1, 5]}, None, "left.span: .* from y = -1 to 4.4641"),
        (PROBE | {"top.span": [3, 31]}, None, "top.span: .* from x = 0 to 30"),
        ({"right.span": [1, 1 + 1e-9]}, None, "right.span: must cover at least"),
        (
            {"thermostat.temperature": [1, 2]},
            None,
            "thermostat.temperature: a list needs one value",
        ),
        ({"thermostat.temperature": -1}, None, "thermostat.temperature: must be at least 0"),
        ({"thermostat.coupling": 0.5}, None, "thermostat.temperature: is needed"),
        (
            {"thermostat.temperature": 1, "thermostat.coupling": 2},
            None,
            "thermostat.coupling: must",
        ),
        (BOX | {"thermostat.temperature": 0}, None, "gas.temperature: .* acts on no disc"),
        (SIDES | {"run.precision": "single"}, None, "bottom.kind: single precision"),
        ({"left.span": [0, 1], "run.precision": "single"}, None, "left.span: single precision"),
        (
            {"thermostat.temperature": 1, "run.precision": "single"},
            None,
            "thermostat.temperature: single",
        ),
        (PROBE | {"measure.tracers": True}, None, "measure.tracers, top.kind"),
        (BOX | PROBE | {"measure.exponents": 1}, None, "top.kind: Lyapunov"),
        (
            BOX | {"thermostat.temperature": 1, "measure.exponents": 1},
            None,
            "thermostat.temperature: Lyap",
        ),
        (SIDES, "helfand", "bottom.kind: helfand"),
        ({"thermostat.temperature": 1}, "green-kubo", "thermostat.temperature: green-kubo"),
        (BOX | PROBE, "gradient", "needs two or more .got top"),
        ({"thermostat.temperature": 0}, "gradient", "thermostat acts on no disc"),
    ],
)
def test_a_bad_terminal_is_refused_by_name(keys, method, message):
    with pytest.raises(InputError, match=message):
        plan_for(load_config(None, keys), method)


def test_a_span_can_be_typed_as_the_message_rounds_it():
    wall = point_of(run_of(config(reservoir(span=[-1, 4.4642]), sides=MIRROR)))["walls"][0]
    assert wall["span_to"] == pytest.approx(1.5 * W + 1, abs=1e-12)


def warm_up(*walls, **keys):
    return run_of(config(*walls, **keys)).config.run.warmup


def test_the_default_warm_up_grows_where_the_baths_are_hard_to_reach():
    assert warm_up(reservoir(span=[1, 1.05])) > 5 * warm_up(reservoir())
    weak, strong = (
        warm_up(PERIODIC, gas__particles=9, thermostat__temperature=150, thermostat__coupling=one)
        for one in (0.001, 1)
    )
    assert weak > 20 * strong
    tall = {"discs": 80, "channel__rows": 20}
    assert warm_up(sides=MIRROR, **tall) > 3 * warm_up(**tall)


def test_the_start_follows_the_baths_that_there_are():
    start = point_of(run_of(config(MIRROR, bottom=reservoir(100, 0.5), top=thermal(200))))["start"]
    assert start["temperature"].tolist() == [150, 150]
    assert start["particles"][0] == pytest.approx(0.5 * (8 * (1.5 * W + 2) - 8 * np.pi))


@pytest.mark.parametrize(
    ("settings", "words", "is_told"),
    [
        (closed(field__electric=1), "no steady state", True),
        (closed(field__electric=1, thermostat__temperature=150), "no steady state", False),
        (closed(field__electric=1, sides=thermal()), "no steady state", False),
        (
            closed(field__electric=1, thermostat__temperature=150, run__warmup=0),
            "warm-up is short",
            True,
        ),
        (
            config(thermostat__temperature=150, channel__eta=0),
            "thermostat.temperature has no effect",
            True,
        ),
        (closed(MIRROR, sides=MIRROR), "seals it off: bottom left, top right", True),
        (closed(MIRROR, sides=MIRROR, channel__radius=0.9), "seals", False),
        (config(reservoir(100), reservoir(200), sides=MIRROR), "seals", False),
        (
            config(reservoir(100, span=[1, 3]), reservoir(200), sides=MIRROR),
            "off: bottom left. ",
            True,
        ),
        (config(sides=reservoir()), "two reservoirs in it: left and bottom; right and top", True),
        (config(sides=reservoir(span=[2, 6])), "seals", False),
        (config(sides=thermal(span=[0, 0.8])), "with all of bottom.span:", True),
        (config(thermostat__temperature=150, thermostat__coupling=0), "thermostat is off", True),
        (config(sides=MIRROR, channel__spacing=3), "corridor", False),
        (config(sides=MIRROR, channel__radius=0.5), "corridor open along", True),
        (closed(sides=MIRROR, measure__tracers=True), "side walls bound y", True),
    ],
)
def test_warnings(settings, words, is_told):
    assert any(words in warning for warning in plan_for(settings).warnings) == is_told
