"""What the measurements of the Onsager matrix share: its coefficients, and their checks."""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from ...estimation.estimate import Estimate
from ...estimation.evidence import Estimator
from ...estimation.jackknife import Ensemble
from ...estimation.labelled import Labelled, named_places, scalar
from ...estimation.significance import FEWEST_REPLICAS
from ...model.discs import disc_etas, is_disordered
from ...model.keys import Name
from ...model.setup import MethodTraits, Setup
from ..measurement import Along, Dataset, Figure, Measurement, Warnings
from .coefficients import TRANSPORT

# Each run at one point of a sweep, with its sums over the whole measured time.
Totals = Sequence[tuple[Setup, dict[str, np.ndarray]]]

_AT_POTENTIAL = ("zt", "best_efficiency")
_MORE_DATA = "Raise run.time or run.replicas."


def _has_one_speed(run: Setup) -> bool:
    return run.config.gas.start == "unpinned" and not disc_etas(run.config).any()


def _fault_of_matrix(run: Setup, found: dict[str, Labelled]) -> str | None:
    """Why the matrix cannot be a true one, and which results that spoils even if finite."""
    matrix = found["onsager"].values
    if not np.isfinite(matrix).all():
        return "The run has not got far enough to give the Onsager matrix."
    if matrix[0, 0] <= 0:
        return (
            "ℒ_ρρ comes out negative or 0, so kappa, lorenz_number, heat_of_transport, "
            f"thermopower, zt and best_efficiency mean nothing. {_MORE_DATA}"
        )
    if found["kappa"].values <= 0 and not _has_one_speed(run):
        return f"κ comes out negative or 0, so zt and best_efficiency mean nothing. {_MORE_DATA}"
    return None


def _undefined(run: Setup, found: dict[str, Labelled], replicas: int) -> str | None:
    """Explains the transport coefficients that are NaN, or come from an impossible matrix.

    What is lost for lack of `replicas` that have measured is left to the warnings on those.
    """
    if not replicas:
        return None
    explained = ["kappa_logarithm"] * (replicas < FEWEST_REPLICAS)
    lost = []
    for name in (one.name for one in TRANSPORT.observables):
        if name not in found or name in explained:
            continue
        if not np.isfinite(found[name].values).all():
            lost.append(name)
        elif replicas > 1 and not np.isfinite(found[f"{name}_sem"].values).all():
            lost.append(f"{name}_sem")
    fault = _fault_of_matrix(run, found)
    if not lost:
        return fault
    if _has_one_speed(run):
        cause = "In a gas of one speed, κ is 0 but for rounding."
    else:
        cause = f"Within its errors, the Onsager matrix may not be positive definite. {_MORE_DATA}"
    return f"{fault or cause} These are undefined: {', '.join(lost)}."


def _disorder_in_series(run: Setup, kappa: Estimate) -> str | None:
    """Warns if the mean over disordered channels can exceed an endless one's κ beyond its error.

    The mean over channels adds conductivities, where one long channel adds resistances. The two
    differ by the squared relative spread between channels. The spread between replicas also
    includes their noise, and so is an upper bound.
    """
    with np.errstate(all="ignore"):
        error = kappa.sem / np.abs(kappa.value)
    if not (is_disordered(run.config) and (share := run.replicas * error**2) > error):
        return None
    amount = f"up to {share:.1%}" if share < 1 else "an amount that this run is too noisy to bound"
    return (
        f"These coefficients are means over disordered channels of {run.config.channel.discs} "
        f"discs. An endless one has such pieces in series, and its κ is lower by {amount}. A "
        "longer run.time tightens the bound, and a longer channel shrinks the bias."
    )


def state_coordinates(run: Setup) -> dict[str, Labelled]:
    state = run.mean_state
    return {
        "mean_temperature": scalar(state.temperature, "temperature of the mean state", "energy"),
        "mean_density": scalar(state.density, "density of the mean state", "1/length^2"),
    }


class Transport(Measurement, ABC):
    """A method brings one of these. Its estimates belong to a point of the sweep, not to a run."""

    labels = {
        "kappa": Name("thermal conductivity", "κ"),
        "onsager_reduced": Name("reduced coefficient", "l_ab"),
        "onsager_transverse": Name("transverse coefficient", "H_ab"),
        "reciprocity_defect": Name("reciprocity defect"),
        "diffusion": Name("diffusion coefficient", "D"),
        "lorenz_number": Name("Lorenz number"),
        "heat_of_transport": Name("heat of transport"),
        "thermopower": Name("thermopower"),
        "zt": Name("figure of merit", "ZT"),
        "best_efficiency": Name("efficiency over Carnot's"),
        "onsager": Name("Onsager coefficient", "ℒ_ab"),
        "onsager_tail": Name("tail of ℒ_ab"),
        "kappa_logarithm": Name("coefficient of ln L/L", "b"),
        "helfand_moment": Name("Helfand product", "M_ab"),
        "spectrum": Name("spectrum", "S_ab"),
        "mode": Name("mode"),
    }
    dims = {"flux": Along.ENTRIES, "force": Along.ENTRIES}

    def warnings(self, run: Setup) -> Warnings:
        if _has_one_speed(run):
            yield (
                "At η = 0, gas.start = unpinned is a gas of one speed: κ is 0, and zt means "
                "nothing."
            )

    @abstractmethod
    def read_point(self, estimator: Estimator, totals: Totals) -> Warnings:
        """Finds the coefficients at one point."""

    def _find(self, estimator: Estimator, ensemble: Ensemble, replicas: int) -> Warnings:
        run, found = estimator.run, estimator.found
        found.coordinates |= {
            "flux": named_places("flux", "current", "particle", "energy"),
            "force": named_places("force", "force: −∇(μ/T) or ∇(1/T)", "particle", "energy"),
            **state_coordinates(run),
        }
        estimator.apply(estimator.wanted(TRANSPORT.observables), ensemble)
        return _undefined(run, found.averages, replicas), _disorder_in_series(
            run, found.estimate("kappa")
        )

    def vanishing(self, values: Callable[[str], list[Any]], method: MethodTraits) -> Iterable[str]:
        return ["reciprocity_defect"] * (not method.drives)

    def footnotes(self, dataset: Dataset, names: Sequence[str]) -> dict[str, str]:
        """Says at which μ/T the ZT and the efficiency hold, since the model has no absolute μ."""
        key, shown = "onsager.mu_over_t", [name for name in _AT_POTENTIAL if name in names]
        if not shown:
            return {}
        config, by_run = (
            json.loads(dataset.attrs.get(n, "{}")) for n in ("config", "config_by_run")
        )
        if key in dataset.coords:
            value = "that of each row" if dataset[key].ndim else f"{dataset[key].item():g}"
        elif "onsager" in config and key not in by_run:
            value = f"{config['onsager']['mu_over_t']:g}"
        else:
            value = "the job's own"
        return dict.fromkeys(
            shown, f"For {' and '.join(shown)}, the absolute μ/T is {value} ({key})."
        )

    def swept(self, dataset: Dataset) -> Iterable[str]:
        return "kappa", "onsager_reduced", "onsager_transverse"

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        yield Figure("onsager", "onsager_reduced", "flux", "coefficients.onsager")
        yield Figure("hall", "onsager_transverse", "flux", "coefficients.hall")
        yield Figure("spectra", "spectrum", "frequency", "transport.spectra")
        yield Figure("helfand", "helfand_moment", "lag", "transport.helfand")
