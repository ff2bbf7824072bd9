"""The tracers' variables and their errors, against a calculation from the event logs."""

import numpy as np
import pytest

from tests.support.exact import REPLICAS, assert_holds, config_of, jackknifed
from tests.support.replay import Replay
from tests.support.setups import MIRROR, PERIODIC, closed, config, reservoir, run

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning")

FIELDS = {"field__electric": -20, "field__magnetic": 6}
TRACED = {"measure__tracers": True, "run__warmup": 0, "replicas": REPLICAS, "measure__bins": 4}
TRACED |= {"gas__masses": [1, 3], "measure__max_free_path": 2.0, "channel__radius": 0.95}
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(48)


def histories(replay):
    """For each particle: its species, and the rows of its events."""
    serials = np.unique(replay.serial[replay.serial >= 0])
    return [
        (replay.species[own[0]], own)
        for own in (np.flatnonzero(replay.serial == n) for n in serials)
    ]


def free_paths(replay):
    """By species: their counts, below the range, in its bins and above it."""
    counts = np.zeros((2, 6))
    for species, own in histories(replay):
        spans = np.diff(replay.time[own])
        times = replay.time[own[:-1]] + spans * (_NODES[:, np.newaxis] + 1) / 2
        flown = np.cumsum([0, *(_WEIGHTS @ np.abs(replay.fly(own[:-1], times)[1]) * spans / 2)])
        paths = np.diff(flown[replay.kind[own] == "collision"])
        counts[species] += np.histogram(paths, [-1, *np.linspace(0, 2, 5), np.inf])[0]
    return counts


def unwrapped(replay, own, times):
    """A particle's displacement since the start, and its velocity."""
    legs = replay.fly(own[:-1], replay.time[own[1:]])[0] - replay.place[own[:-1]]
    last = np.searchsorted(replay.time[own], times, side="right") - 1
    place, velocity, _ = replay.fly(own[last], times)
    return np.cumsum([0, *legs])[last] + place - replay.place[own[last]], velocity


def by_species(formulas):
    """From a formula of sums along species, to the variables of all and of each."""

    def both(records):
        sums = {name: np.sum([one[name] for one in records], axis=0) for name in records[0]}
        together = formulas({name: one.sum(axis=0) for name, one in sums.items()})
        each = [formulas({name: one[n] for name, one in sums.items()}) for n in range(2)]
        return together | {f"species_{k}": np.array([one[k] for one in each]) for k in together}

    return both


def shares(name, counts, total, width):
    return {
        f"{name}_distribution": counts[1:-1] / total / width,
        f"{name}_outside": counts[[0, -1]] / total,
    }


@pytest.mark.thorough
@pytest.mark.parametrize(("wall", "fields"), [(PERIODIC, {"field__magnetic": 6}), (MIRROR, FIELDS)])
def test_in_a_closed_channel(wall, fields):
    step, steps = 0.0125, 64
    sizes = {"time": step * steps, "run__step": step, "measure__distributions": ["free_path"]}
    data = run(closed(wall, [3, 2], discs=4, **sizes, **TRACED, **fields))
    lags = (data["lag"].values / step).round(9)
    marks = round(1 / lags[1])
    assert (marks, lags[-4:].tolist()) == (4, [6, 8, 12, 16])

    def origins(lag):
        """In steps. A step probes one mark, and the long lags have an origin each 4 · 2^n."""
        if lag > 4:
            return np.arange(0, steps - lag + 1, 2 ** np.ceil(np.log2(lag)))
        every = np.arange(int(steps - lag) + 1)
        mark = round(lag % 1 * marks)
        return every[1 + (every + int(lag)) % (marks - 1) == mark] if mark else every

    def record_of(replay):
        sums = np.zeros((2, 4, len(lags) + 1))
        for species, own in histories(replay):
            for number, lag in enumerate([*lags, 24]):
                (start, first), (end, last) = (
                    unwrapped(replay, own, (origins(lag) + later) * step) for later in (0, lag)
                )
                moved = end - start
                products = abs(moved) ** 2, first * last.conj(), moved * last.conj(), 0 * moved + 1
                sums[species, :, number] += np.sum(products, axis=1).real
        return {"lags": sums, "paths": free_paths(replay)}

    def formulas(sums):
        squares, products, outward = sums["lags"][:3] / sums["lags"][3]
        times, joint = np.array([*lags, 24]) * step, 4 * marks
        slopes = np.diff(squares) / np.diff(times)
        slopes[joint - 1] = 2 * outward[joint] - times[1] * products[joint]
        products[joint:-1] = (np.diff(slopes) / (times[2:] - times[:-2]))[joint - 1 :]
        low, high = (np.isclose(times, data[f"diffusion_{end}"]) for end in ("low", "high"))
        return shares("free_path", sums["paths"], sums["paths"].sum(), 0.5) | {
            "mean_square_displacement": squares[:-1],
            "velocity_autocorrelation": products[:-1],
            "self_diffusion": ((squares[high] - squares[low]) / (4 * times[low])).item(),
        }

    records = [record_of(Replay(data, config_of(data), n)) for n in range(REPLICAS)]
    assert_holds(data, jackknifed(by_species(formulas), records))


@pytest.mark.thorough
def test_in_an_open_channel():
    time, step, longest = 16, 0.125, 2.0
    data = run(
        config(
            reservoir(100, [0.4, 0.2], alpha=30),
            reservoir(200, [0.25, 0.45]),
            discs=4,
            time=time,
            run__step=step,
            measure__distributions=["free_path", "residence_time"],
            measure__max_residence_time=longest,
            **TRACED,
            **FIELDS,
        )
    )
    edges = [-1, *np.linspace(0, longest, 5), np.inf]
    octaves = step * (np.outer(2 ** np.arange(8), [1, 1.25, 1.5, 1.75]).ravel() - 1)

    def binned(stay, bins):
        return np.outer([1, stay], np.histogram([stay], bins)[0])

    def record_of(replay):
        sums = {"entries": (2, 2), "seen": (2, 2), "stays": (2, 2, 6), "crossed": (2, 2, 2, 31)}
        sums = {name: np.zeros(shape) for name, shape in sums.items()}
        for end in step * np.arange(1, replay.steps + 1):
            rows = replay.in_flight(end)
            seen = np.stack([np.ones(len(rows)), abs(replay.fly(rows, end)[1])], axis=1)
            np.add.at(sums["seen"], replay.species[rows], step * seen)
        for species, own in histories(replay):
            first, last = 1 * (replay.place[own[[0, -1]]].real > replay.length / 2)
            sums["entries"][species, first] += replay.kind[own[0]] == "entry"
            if replay.kind[own[[0, -1]]].tolist() == ["entry", "exit"]:
                stay = np.ptp(replay.time[own])
                sums["stays"][species] += binned(stay, edges)
                sums["crossed"][species, first] += binned(stay, octaves) * (first != last)
        (stays, lengths), (crossed, spans) = (
            sums["stays"].swapaxes(0, 1),
            np.moveaxis(sums["crossed"], 2, 0),
        )
        return sums | {
            "paths": free_paths(replay),
            "stays": stays,
            "lengths": lengths,
            "crossed": crossed,
            "spans": spans,
        }

    def everything(records):
        """Each species' stays are weighted in their own bins, before the species are pooled."""
        sums = {name: np.sum([one[name] for one in records], axis=0) for name in records[0]}
        for counts, spans in (("stays", "lengths"), ("crossed", "spans")):
            sums[counts] = np.nan_to_num(sums[counts] * time / (time - sums[spans] / sums[counts]))
        return by_species(formulas)([sums])

    def formulas(sums):
        entries, stays = sums["entries"].sum(), sums["stays"].copy()
        stays[-1] = entries - stays[:-1].sum()
        return {
            "mean_residence_time": sums["seen"][0] / entries,
            "mean_path": sums["seen"][1] / entries,
            "transmission": sums["crossed"].sum(axis=-1) / sums["entries"],
            **shares("residence_time", stays, entries, longest / 4),
            **shares("free_path", sums["paths"], sums["paths"].sum(), 0.5),
        }

    records = [record_of(Replay(data, config_of(data), n)) for n in range(REPLICAS)]
    assert_holds(data, jackknifed(everything, records))
    assert "mean_square_displacement" not in data
