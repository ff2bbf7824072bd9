"""The long-time rates of the inflows' cumulants. kernels/measure/cumulants.h keeps the sums.

A cumulant of what flows in during a window grows as a rate times the window, plus a constant from
what the channel stores. So a rate is read as the slope between a window and one twice as long.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import Any

import numpy as np

from ..errors import InputError
from ..estimation import lasting
from ..estimation.evidence import Evidence
from ..estimation.jackknife import Sums
from ..estimation.labelled import Labelled, along
from ..estimation.observable import Observable, over, shared
from ..estimation.plateau import OCTAVE, Ladder
from ..estimation.significance import FEWEST_REPLICAS
from ..estimation.tallies import Span, Sum
from ..model import scales
from ..model.config import WALLS, ModelConfig
from ..model.discs import is_disordered
from ..model.keys import Name, Section, Settings
from ..model.setup import MethodTraits, Setup
from ..model.terminals import names_a_bath, terminals_of
from .inflows import EXCHANGES, energy_inflow, has_few_runs, particle_inflow
from .measurement import Along, Dataset, Figure, Measurement, Warnings
from .profiles.observables import ENERGY, PARTICLES, entropy_production_steady

# The windows in steps: 6, 8, 12, 16 and so on. They do not depend on the run's time, so that an
# extension can fill the later ones.
_OCTAVES = 20
_WINDOWS = np.outer(2 ** np.arange(_OCTAVES), (6, 8)).ravel()
_PRODUCT, _COUNT, _WINDOW_SUMS = 8, 9, 10
_ORDERS = np.arange(1, 5)
# The columns of `_slopes`: each order has the particles and the energy, and the second their mix.
_ORDER_OF = np.array([2, 2, 2, 3, 3, 4, 4])
_COLUMNS = {PARTICLES: [0, 3, 5], ENERGY: [1, 4, 6]}
_MIXED = 2
# No rate is read sooner, however flat the slopes look.
_RELAXATIONS_TO_WINDOW = 2
# By order, the later windows that one must agree with. Beyond them a high order is all noise, and
# so skewed that it raises false alarms.
_REACH = {2: None, 3: 3 * OCTAVE, 4: 2 * OCTAVE}
# With fewer independent windows in all, a run misses the rare ones that weigh most in that order.
_WINDOWS_FOR_ORDER_4 = 10_000
# A ratio to an inflow that lies fewer errors from 0 has no standard error to speak of.
_CLEAR = 4
_NAN = "(NaN where the inflow is lost in noise)"
_LATE = (
    "A higher cumulant settles later than the second, which is unusual. A rare fluctuation may "
    "have chosen its window, and it can then be off by 4 errors. Check it with another run.seed."
)
_RATIOS = ("fano_factor", "uncertainty_product", "energy_uncertainty_product")


class Keys(Section):
    cumulants: bool = False
    """Keeps [the cumulants of the inflows](fluctuations.md#cumulants). It needs a bath."""


def _windows(run: Setup) -> np.ndarray:
    """The times of the windows up to half of the run. There are enough for one slope at least."""
    return _WINDOWS[: max(np.count_nonzero(run.steps / 2 >= _WINDOWS), OCTAVE + 1)] * run.step


def _second_order(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return first[..., [PARTICLES, ENERGY, PARTICLES]] * second[..., [PARTICLES, ENERGY, ENERGY]]


@shared
def _slopes(sums: Sums, run: Setup) -> np.ndarray:
    """The cumulants' slopes from each window to its double, by terminal, window and column."""
    times = _windows(run)[:, np.newaxis]
    powers = sums("window_powers")[..., : len(times), :]
    moments = powers / powers[..., _COUNT, np.newaxis]
    mean, square, cube, fourth = (moments[..., 2 * n : 2 * n + 2] for n in range(4))
    second = moments[..., [2, 3, _PRODUCT]] - _second_order(mean, mean)
    variance = square - mean**2
    third = cube - mean * (3 * variance + mean**2)
    fourth = fourth - mean * (4 * third + mean * (6 * variance + mean**2)) - 3 * variance**2
    if is_disordered(run.config):
        spread = over(sums("inflow_spread"), sums("samples"))[..., np.newaxis, :]
        second, third, fourth = second - spread * (times / run.step) ** 2, *[np.nan * mean] * 2
    cumulants = np.concatenate([second, third, fourth], axis=-1)
    return (cumulants[..., OCTAVE:, :] - cumulants[..., :-OCTAVE, :]) / times[:-OCTAVE]


def _mean(carried: int, sums: Sums, run: Setup) -> np.ndarray:
    return (particle_inflow, energy_inflow)[carried](sums, run)


def _running(carried: int, sums: Sums, run: Setup) -> np.ndarray:
    """By terminal, order and window. The first order needs no window."""
    higher = _slopes(sums, run)[..., _COLUMNS[carried]].swapaxes(-1, -2)
    first = np.broadcast_to(_mean(carried, sums, run)[..., np.newaxis], higher[..., 0, :].shape)
    return np.concatenate([first[..., np.newaxis, :], higher], axis=-2)


def _no_plateau(run: Setup, needed: int) -> str:
    """`needed` is the last window that it would take to confirm one."""
    remedy = "run.step" if needed + OCTAVE >= len(_WINDOWS) else "run.time"
    if remedy == "run.time":
        time = max(4 * _WINDOWS[needed] * run.step, 1.5 * run.config.run.time)
        remedy += f" to {float(f'{1.05 * time:.2g}'):g} or more"
    return (
        "The cumulants' rates reach no plateau that this run can confirm, so they can be wrong by "
        f"more than their errors. Raise {remedy}."
    )


@np.errstate(all="ignore")
def _choose(evidence: Evidence) -> tuple[list[int], str | None]:
    """The window from which to read each order after the first, and a warning if it is too soon.

    A higher order is so noisy that its slopes look flat long before they are. So it also waits
    until the second order has settled.
    """
    run, measured, times = evidence.run, evidence.as_measured, _windows(evidence.run)
    rows = np.count_nonzero(measured.tallies["samples"])
    reached = np.count_nonzero(measured.tallies["window_powers"][:, 0, :, _COUNT], axis=0)
    if not (end := int(np.sum(2 * reached[OCTAVE : len(times)] > rows))):
        return [0] * 3, "The run is shorter than the cumulants' first windows, so they are NaN."
    soonest = _RELAXATIONS_TO_WINDOW * scales.relaxation_time(run.config, scales.AFFORDABLE)
    earliest = int(np.searchsorted(_WINDOWS * run.step, soonest))
    settled = [max(min(earliest, end - 1) - OCTAVE, 0)] * 3
    if can_judge := rows >= FEWEST_REPLICAS:
        values = measured.pseudo_values(lambda sums: _slopes(sums, run)).swapaxes(1, 2)[:, :end]
        for number, order in enumerate(_ORDERS[1:]):
            own = np.nan_to_num(values[..., order == _ORDER_OF]).reshape(len(values), end, -1)
            ladder = Ladder(own, [""] * own.shape[-1])
            settled[number] = ladder.first_settled(settled[number], end, _REACH[order])
    chosen = [max(own + OCTAVE, settled[0], earliest) for own in settled]
    warning = f"The check for a plateau of the cumulants needs {FEWEST_REPLICAS} replicas."
    if max(chosen) + OCTAVE >= end:
        warning = _no_plateau(run, max(chosen) + OCTAVE)
    elif can_judge:
        return chosen, _LATE if max(chosen) > chosen[0] else None
    return [min(own, end - 1) for own in chosen], warning


def _rates(evidence: Evidence, chosen: list[int]) -> Iterator[Observable]:
    def rate(carried: int, sums: Sums, run: Setup) -> np.ndarray:
        return _running(carried, sums, run)[..., _ORDERS - 1, [0, *chosen]]

    def mixed(sums: Sums, run: Setup) -> np.ndarray:
        return _slopes(sums, run)[..., chosen[0], _MIXED]

    means = evidence.as_measured.estimates([partial(_mean, n, run=evidence.run) for n in _COLUMNS])
    is_clear = [np.abs(value) > _CLEAR * np.nan_to_num(sem) for value, sem in means]

    def over_mean(carried: int, power: int, sums: Sums, run: Setup) -> np.ndarray:
        first, second = (rate(carried, sums, run)[..., order] for order in (0, 1))
        return np.where(is_clear[carried], second / np.abs(first) ** power, np.nan)

    def product(carried: int, sums: Sums, run: Setup) -> np.ndarray:
        entropy = entropy_production_steady(sums, run)[..., np.newaxis]
        return entropy * over_mean(carried, 2, sums, run)

    own = partial(Observable, dims=("terminal",), units="1", basis=EXCHANGES)
    for carried, what, units in ((PARTICLES, "particle", "1"), (ENERGY, "energy", "energy^order")):
        name, words, dims = (
            f"{what}_cumulant",
            f"cumulant of the {what} inflow",
            ("terminal", "order"),
        )
        units += "/time"
        yield Observable(name, dims, f"rate of a {words}", units, partial(rate, carried))
        running = f"slope of a {words}", units, partial(_running, carried)
        yield Observable(f"{name}_running", (*dims, "window"), *running)
    words = "rate of the covariance of the particle and energy inflows"
    yield own("inflow_covariance", long_name=words, units="energy/time", formula=mixed)
    yield own(_RATIOS[0], long_name=f"Fano factor {_NAN}", formula=partial(over_mean, PARTICLES, 1))
    for name, carried, what in zip(_RATIOS[1:], _COLUMNS, ("particle", "energy"), strict=True):
        words = f"entropy production times the {what} inflow's variance over its square {_NAN}"
        yield own(name, long_name=words, formula=partial(product, carried))


class Cumulants(Measurement):
    keys = Keys
    labels = {
        "fano_factor": Name("Fano factor", "F"),
        "uncertainty_product": Name("uncertainty product", "Q_ρ"),
        "energy_uncertainty_product": Name("uncertainty product", "Q_u"),
        "particle_cumulant": Name("particle cumulant", "c_ρ"),
        "energy_cumulant": Name("energy cumulant", "c_u"),
        "inflow_covariance": Name("covariance of the inflows", "c_ρu"),
        "window": Name("window", "τ"),
    }
    dims = {"order": Along.ENTRIES, "window": Along.CURVE}

    def is_on(self, config: ModelConfig) -> bool:
        return config.measure.cumulants

    def check(self, config: ModelConfig) -> None:
        if not names_a_bath(config):
            raise InputError(
                "measure.cumulants: needs a reservoir or a thermal wall, or a thermostat"
            )

    def unused_keys(self, config: ModelConfig, method: MethodTraits) -> dict[str, str]:
        reason = f"the ring of {method.name} has no baths"
        return {"measure.cumulants": reason} if method.is_ring else {}

    def adapted(self, config: ModelConfig, method: MethodTraits) -> Settings:
        return {"measure.cumulants": None} if method.is_ring else {}

    def trial_keys(self, config: ModelConfig) -> Settings:
        return {"measure.cumulants": names_a_bath(config)}

    def needs_each_replica(self, run: Setup) -> bool:
        return is_disordered(run.config)

    def sums(self, run: Setup) -> dict[str, Sum]:
        terminals = len(terminals_of(run.config))
        return {
            "inflows": Sum((terminals, run.species, 2), Span.SCRATCH),
            "past_inflows": Sum((terminals, _OCTAVES, 4, 2), Span.SCRATCH),
            "window_powers": Sum((terminals, len(_WINDOWS), _WINDOW_SUMS)),
        }

    def parameters(self, run: Setup) -> dict[str, Any]:
        return {"window_octaves": _OCTAVES}

    def warnings(self, run: Setup) -> Warnings:
        if is_disordered(run.config):
            yield lasting.too_close(run, "second cumulants")
            yield (
                "Under disorder the third and fourth cumulants are NaN: one run of each channel "
                "cannot tell them from the spread between channels. Give one channel's discs as "
                "lists in channel.radius and channel.eta instead."
            )

    def coordinates(self, run: Setup) -> dict[str, Labelled]:
        return {
            "order": Labelled(("order",), _ORDERS, "order of the cumulant"),
            "window": along("window", _windows(run)[:-OCTAVE], "shorter window of a slope", "time"),
        }

    def derived_sums(self, evidence: Evidence, samples: np.ndarray) -> dict[str, np.ndarray]:
        if samples.ndim > 1 or not is_disordered(evidence.run.config):
            return {}
        spread = lasting.lasting_products(
            evidence, lambda sums: sums["baths"].sum(axis=-2), _second_order
        )
        return {"inflow_spread": spread}

    def read(self, evidence: Evidence) -> Warnings:
        chosen, warning = _choose(evidence)
        evidence.observe([*_rates(evidence, chosen)])
        times = np.array([np.nan, *_windows(evidence.run)[chosen]])
        words = "shorter window of the slope that gives the rate"
        evidence.found.coordinates["cumulant_window"] = along("order", times, words, "time")
        yield warning
        windows = evidence.run.replicas * evidence.run.config.run.time / (2 * times[-1])
        if windows < _WINDOWS_FOR_ORDER_4 and not is_disordered(evidence.run.config):
            yield (
                f"The fourth cumulants rest on fewer than {_WINDOWS_FOR_ORDER_4:,} windows, so "
                "they tend to come out low, with too small errors. If you need them, raise "
                "run.replicas or run.time."
            )

    def vanishing(self, values: Callable[[str], list[Any]], method: MethodTraits) -> Iterable[str]:
        is_open = any("reservoir" in values(f"{side}.kind") for side in WALLS)
        return () if is_open else ("particle_cumulant", "inflow_covariance", *_RATIOS[:2])

    def footnotes(self, dataset: Dataset, names: Sequence[str]) -> dict[str, str]:
        note = f"F and Q are NaN where the inflow lies within {_CLEAR} errors of 0."
        ours = (name for name in _RATIOS if name in dataset and "terminal" in dataset[name].coords)
        return {name: note for name in ours if dataset[name].isnull().any()}

    def swept(self, dataset: Dataset) -> Iterable[str]:
        return [name for name in _RATIOS[:2] if name in dataset and dataset[name].notnull().any()]

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        for name in ("particle_cumulant", "energy_cumulant"):
            is_whole = has_few_runs(dataset, name) and "cumulant_window" in dataset.coords
            if is_whole and dataset[name].fillna(0).any():
                yield Figure(name, f"{name}_running", "window", "windows.cumulants", name)
