"""The channel between reservoirs as a thermoelectric engine: its power and its efficiency."""

from collections.abc import Iterable, Sequence

import numpy as np

from ..estimation.evidence import Evidence
from ..estimation.jackknife import Sums
from ..estimation.observable import Catalogue, Observable
from ..model.config import ModelConfig
from ..model.keys import Name
from ..model.setup import Setup
from ..model.terminals import bath_temperatures
from .inflows import ZERO_OF_MU, chemical_inflow, heat_inflow
from .measurement import Dataset, Figure, Measurement, Warnings
from .profiles.observables import particle_current

POWERS = Catalogue(has_series=True)

# A ratio to a heat that lies fewer errors from 0 has no standard error to speak of.
_CLEAR = 4
_POWER = "power, with μ = T ln(density/T)"
_NAN = "(NaN where the channel gives no power, or the heat that it takes is lost in noise)"
_EFFICIENCY, _SHARE = f"efficiency {_NAN}", f"efficiency over Carnot's {_NAN}"
_NET_POWER = "power less the electric field's work"


def _carnot(run: Setup) -> float:
    baths = bath_temperatures(run.config)
    return 1 - min(baths) / max(baths)


def _is_plain(run: Setup) -> bool:
    """An Onsager method has `best_efficiency` instead, with a zero of μ of its own."""
    return not run.method.name


def _has_field(run: Setup) -> bool:
    return _is_plain(run) and run.config.field.electric != 0


def _has_gradient(run: Setup) -> bool:
    return _is_plain(run) and _carnot(run) > 0


@POWERS.declare("", _POWER, "energy/time", _is_plain)
def power(sums: Sums, run: Setup) -> np.ndarray:
    return 0.0 - chemical_inflow(sums, run).sum(axis=-1)


@POWERS.declare("", _NET_POWER, "energy/time", _has_field)
def net_power(sums: Sums, run: Setup) -> np.ndarray:
    drop = run.config.field.electric * run.geometry.length
    return power(sums, run) - drop * particle_current(sums, run)


def _efficiencies(evidence: Evidence) -> list[Observable]:
    """The means of all replicas decide whether this is an engine, and which baths give heat."""
    run, measured = evidence.run, evidence.as_measured
    gives_heat = measured.value(lambda sums: heat_inflow(sums, run)) > 0

    def heat(sums: Sums) -> np.ndarray:
        return heat_inflow(sums, run)[..., gives_heat].sum(axis=-1)

    taken, output = measured.estimate(heat), measured.value(lambda sums: net_power(sums, run))
    is_engine = _carnot(run) and output > 0 and taken.value > _CLEAR * np.nan_to_num(taken.sem)

    def efficiency(sums: Sums, run: Setup) -> np.ndarray:
        return net_power(sums, run) / heat(sums) * (1 if is_engine else np.nan)

    def share(sums: Sums, run: Setup) -> np.ndarray:
        return efficiency(sums, run) / _carnot(run)

    return [
        Observable("efficiency", (), _EFFICIENCY, "1", efficiency, _has_gradient),
        Observable("efficiency_over_carnot", (), _SHARE, "1", share, _has_gradient),
    ]


def is_ours(dataset: Dataset, name: str) -> bool:
    """A user may have had a variable of this name first."""
    ours = _POWER, _NET_POWER, _EFFICIENCY, _SHARE
    return name in dataset and dataset[name].attrs.get("long_name") in ours


def has_no_efficiency(dataset: Dataset) -> bool:
    """Whether it is NaN at every point, as in most runs that were not meant as engines."""
    return is_ours(dataset, "efficiency") and bool(dataset["efficiency"].isnull().all())


def is_load(key: str) -> bool:
    """Whether a config key sets what the engine works against."""
    return key.endswith((".density", ".mu_over_t", ".electric")) and not key.startswith("gas.")


def _is_engine(dataset: Dataset) -> bool:
    """Whether the job seems to have been run for an engine."""
    name = "efficiency_over_carnot"
    if not (is_ours(dataset, name) and f"{name}_sem" in dataset):
        return False
    return bool((dataset[name] > _CLEAR * dataset[f"{name}_sem"]).any())


def _have_one_temperature(dataset: Dataset) -> bool:
    """As far as the ends tell. With one that is not a bath, the others decide."""
    baths = dataset.coords.get("bath_temperature")
    return baths is not None and "side" in baths.dims and not baths.diff("side").fillna(0).any()


class Engine(Measurement):
    observables = POWERS.observables
    labels = {
        "power": Name("power", "P"),
        "net_power": Name("net power", "P_net"),
        "efficiency": Name("efficiency", "ε"),
        "efficiency_over_carnot": Name("efficiency over Carnot's", "ε/ε_C"),
    }

    def is_on(self, config: ModelConfig) -> bool:
        return len(config.reservoirs) > 1

    def result_size(self, run: Setup) -> int:
        return 4 + 2 * (run.config.measure.frames or 0)

    def read(self, evidence: Evidence) -> Warnings:
        evidence.observe(evidence.estimator.wanted(_efficiencies(evidence)))
        return ()

    def headlines(self, dataset: Dataset) -> Iterable[str]:
        return self.labels if _is_engine(dataset) else ()

    def footnotes(self, dataset: Dataset, names: Sequence[str]) -> dict[str, str]:
        notes = {"power": ZERO_OF_MU} if is_ours(dataset, "power") else {}
        if is_ours(dataset, "efficiency_over_carnot"):
            more = " The efficiency is that of net_power." * is_ours(dataset, "net_power")
            more += (
                " An efficiency is NaN where the channel is no engine: it gives no power, or the "
                "heat that it takes is lost in noise."
            ) * bool(dataset["efficiency_over_carnot"].isnull().any())
            both = "efficiency", "efficiency_over_carnot"
            return dict.fromkeys((*notes, *both, "heat_inflow"), ZERO_OF_MU + more)
        if notes and "efficiency" not in dataset and _have_one_temperature(dataset):
            lack = " There is no efficiency, since the baths have one temperature."
            return dict.fromkeys(("power", "heat_inflow"), ZERO_OF_MU + lack)
        return notes

    def swept(self, dataset: Dataset) -> Iterable[str]:
        names = ("power", "net_power", "efficiency") * _is_engine(dataset)
        return [name for name in names if is_ours(dataset, name)]

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        has_loads = any(is_load(str(key)) and one.size > 1 for key, one in dataset.coords.items())
        if has_loads and _is_engine(dataset) and is_ours(dataset, "power"):
            yield Figure("engine", "efficiency_over_carnot", "side", "engines.engine")
