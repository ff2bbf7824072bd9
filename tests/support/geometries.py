"""Channels drawn at random, for property tests."""

import numpy as np
from hypothesis import settings
from hypothesis import strategies as st

from gpu_lorentz import load_config
from gpu_lorentz.model.geometry import Geometry
from tests.support.setups import MIRROR, PERIODIC, SPACING, config, reservoir, thermal


def examples(count):
    return settings(derandomize=True, database=None, deadline=None, max_examples=count)


def _rounded(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda n: n / 100)


FIELDS = ((-6, 0), (0, 25), (4, -7))
_RADIUS = st.one_of(st.sampled_from([1.0, 0.0]), _rounded(0.3, 1))


@st.composite
def lattices(draw, is_periodic):
    """The keys of [channel] and [disorder], for `config`."""
    rows, columns = draw(st.integers(1, 7)), draw(st.integers(1, 4)) * (1 + is_periodic)
    keys = {"discs": rows * columns, "channel__rows": rows}
    kind = draw(st.sampled_from(["critical", "one", "by column", "by disc", "drawn"]))
    if kind == "critical":
        return keys
    if kind == "drawn":
        radii = keys["disorder__radius"] = sorted(
            draw(st.tuples(_rounded(0.3, 1), _rounded(0.3, 1)))
        )
        keys["disorder__eta"] = [0.2, 3]
    else:
        count = {"one": 1, "by column": columns, "by disc": rows * columns}[kind]
        radii = draw(st.lists(_RADIUS, min_size=count, max_size=count))
        keys["channel__radius"] = radii[0] if kind == "one" else radii
    keys["disorder__vacancies"] = draw(st.sampled_from([None, 0.3]))
    looseness = draw(st.sampled_from([2.02, 2.2, SPACING, 2.5, 4]))
    return keys | {"channel__spacing": looseness * (max(radii) or 1)}


@st.composite
def channels(draw, masses=([1], [1, 3]), fields=((0, 0), (0, 0), *FIELDS)):
    """Small runs with any lattice, ends, fields and species."""
    species = draw(st.sampled_from(masses))
    bath = reservoir(120, [0.4] * len(species))
    walls = st.sampled_from([bath, bath | {"alpha": 9}, thermal(90), MIRROR])
    left, right = draw(st.one_of(st.just((PERIODIC, PERIODIC)), st.tuples(walls, walls)))
    keys = draw(lattices(left is PERIODIC))
    electric, magnetic = draw(st.sampled_from(fields))
    keys |= {"field__electric": electric, "field__magnetic": magnetic, "gas__masses": species}
    amount = draw(
        st.sampled_from([{"gas__particles": [5] * len(species)}, {"gas__density": bath["density"]}])
    )
    has_discs = bool(np.any(keys.get("channel__radius", 1)))
    start = draw(st.sampled_from(["maxwell", "unpinned"][: 1 + has_discs]))
    keys |= amount | {"gas__temperature": 150, "gas__start": start, "measure__map": [4, 3]}
    return config(left, right, replicas=10, time=1, run__warmup=0, measure__frames=2, **keys)


@st.composite
def channels_with_terminals(draw, **choices):
    """The same, with side walls, spans or a thermostat."""
    channel = draw(channels(**choices))
    bath = reservoir(170, [0.3] * len(channel.gas.masses))
    walls = st.sampled_from([bath, bath | {"alpha": 9}, thermal(110), MIRROR])
    keys = {"measure.current_profiles": True}
    if has_sides := draw(st.sampled_from([True, True, False])):
        for side in ("bottom", "top"):
            keys |= {f"{side}.{name}": value for name, value in draw(walls).items()}
    if not has_sides or draw(st.booleans()):
        count = draw(st.sampled_from([1, channel.channel.discs]))
        each = draw(st.lists(st.sampled_from([130, 0, 60]), min_size=count, max_size=count))
        keys["thermostat.temperature"] = each if count > 1 else each[0]
        keys["thermostat.coupling"] = draw(st.sampled_from([1, 0.4]))
    channel = load_config(channel, keys)
    spans = {}
    for wall in ("left", "right", "bottom", "top"):
        shares = draw(st.sampled_from([None, (0, 0.4), (0.3, 0.8), (0.5, 1)]))
        if shares and getattr(channel, wall).temperature:
            low, high = Geometry.of(channel).extent_of(wall)
            spans[f"{wall}.span"] = [low + share * (high - low) for share in shares]
    return load_config(channel, spans)
