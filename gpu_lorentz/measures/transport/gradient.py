"""The Onsager matrix from a channel's response to the drives of `gradient`."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from ...estimation.estimate import Estimate
from ...estimation.evidence import Estimator
from ...estimation.labelled import named_places
from ...model import scales
from ...model.config import length_key
from ...model.geometry import Geometry
from ...model.keys import Name
from ...model.setup import Setup
from ...model.terminals import has_mirror_in_x, terminals_of
from ..measurement import Along, Dataset, Figure, Warnings
from .conductance import CONDUCTANCES, has_open_ends
from .transport import Totals, Transport, state_coordinates

# The relative bias of `gradient` is about _END_COLUMNS / columns from the channel's ends, and
# _STEP_CURVATURE times the squared temperature step from its nonlinear response. These constants
# set warnings, and enter no estimate. At 16 discs, a step of 1 moves κ by −12% at η = 1 and by +7%
# at η = 0.
_END_COLUMNS = 0.6
_STEP_CURVATURE = 0.15


def _share_of_the_ends(geometry: Geometry) -> float:
    """The relative bias that a channel's ends can give the coefficients of `gradient`.

    Narrow gaps and a single row both let few paths carry the heat, so the ends reach further in.
    It follows the measured κ of 8 columns over the bulk's, at η = 1 and density 1. With two rows
    that is 1.13(2), 1.39(3) and 2.1(1) at the spacings 2.2, 2.1 and 2.03; with one row, 1.22(2) and
    2.1(2) at 4/√3 and 2.1.
    """
    reach = _END_COLUMNS * scales.trapping(geometry) ** 1.5 * (3 if geometry.rows == 1 else 1)
    return reach / geometry.columns


def _biases(run: Setup, kappa: Estimate) -> Iterator[str]:
    """Warns where a finite channel or a finite step can bias κ by more than its error."""
    config = run.config
    with np.errstate(all="ignore"):
        error = kappa.sem / np.abs(kappa.value)
    if (share := _share_of_the_ends(geometry := run.geometry)) > error:
        # The words are the same at every length, so that a sweep of them gets one warning.
        yield (
            "These are the coefficients of a finite channel: its ends can put them off the bulk's "
            f"by a share of roughly {share * geometry.columns * geometry.pitch:.2g}/length, which "
            "is more than their errors. For the bulk, take the method helfand. To extrapolate a "
            f"sweep of {length_key(config)}, fit κ's relative excess with (a + b ln L)/L, where b "
            "is helfand's kappa_logarithm. Without that term the limit comes out too high."
        )
    yield from _nonlinearity(run, error)


def _nonlinearity(run: Setup, error: np.ndarray) -> Iterator[str]:
    """`error` is relative."""
    if (share := _STEP_CURVATURE * run.config.onsager.temperature_step**2) > error:
        yield (
            f"The response to a step this large is not linear: the coefficients can be {share:.1%} "
            "off, which is more than their errors. Lower onsager.temperature_step."
        )


def _by_drive(totals: Totals, name: str) -> tuple[dict[str, np.ndarray], int]:
    """A sum of all drives, stacked replica by replica; and how many replicas have measured in all.

    Formulas take the first run's step for all, so the counts of samples are rescaled to it.
    """
    samples = np.stack(
        [sums["samples"] * (run.step / totals[0][0].step) for run, sums in totals], axis=1
    )
    stacked = {"samples": samples, name: np.stack([sums[name] for _, sums in totals], axis=1)}
    return stacked, int(np.count_nonzero(samples, axis=0).min())


class GradientResponse(Transport):
    def read_point(self, estimator: Estimator, totals: Totals) -> Warnings:
        sums, replicas = _by_drive(totals, "transport")
        yield from self._find(estimator, estimator.ensemble_of(sums), replicas)
        yield from _biases(estimator.run, estimator.found.estimate("kappa"))


_OF_THE_MATRIX = (
    "conductance[terminal, inflow, source, affinity] is an inflow at the terminal, per Δμ/T or "
    "ΔT/T² at the source. Entries that can only be 0 are left out."
)
_OF_PROBES = ("hall_coefficient", "nernst_coefficient")


class TerminalResponse(Transport):
    """The same between any terminals. The matrix between the ends follows from the whole one."""

    labels = {
        "hall_coefficient": Name("Hall coefficient", "R_H"),
        "nernst_coefficient": Name("Nernst coefficient", "ν"),
        **Transport.labels,
        "conductance": Name("conductance", "G"),
    }
    dims = {**Transport.dims, **dict.fromkeys(("inflow", "source", "affinity"), Along.ENTRIES)}

    def read_point(self, estimator: Estimator, totals: Totals) -> Warnings:
        run, found, (sums, replicas) = estimator.run, estimator.found, _by_drive(totals, "baths")
        names = [terminal.name for terminal in terminals_of(run.config)]
        carried = [f"particle {n}" for n in range(run.species)] if run.species > 1 else ["particle"]
        found.coordinates |= state_coordinates(run) | {
            "inflow": named_places("inflow", "what flows in", *carried, "heat"),
            "source": named_places("source", "terminal that is driven", *names),
            "affinity": named_places("affinity", "affinity: Δμ/T or ΔT/T²", *carried, "heat"),
        }
        ensemble = estimator.ensemble_of(sums)
        estimator.apply(estimator.wanted(CONDUCTANCES.observables), ensemble)
        value, sem = found.estimate("conductance")
        is_measured = (sem > 0) & (value != 0)
        yield from _nonlinearity(
            run, np.min(sem[is_measured] / np.abs(value[is_measured]), initial=np.inf)
        )
        if not has_open_ends(run.config):
            return
        if "hall_coefficient" in found.averages and not has_mirror_in_x(run.config):
            yield (
                "The channel is not its own mirror image in x, so the probes differ in μ even at "
                "B = 0. hall_coefficient and nernst_coefficient include that offset over B: "
                "average each over B and −B. Or take an odd number of columns, and centred spans."
            )
        found_faults = self._find(estimator, ensemble, replicas)
        if replicas and not np.isfinite(found.estimate("onsager").value).all():
            yield (
                "A floating bath has exchanged too little to find its T and μ, so all coefficients "
                "between the ends are NaN. Widen its span, or raise run.time."
            )
        else:
            yield from found_faults

    def footnotes(self, dataset: Dataset, names: Sequence[str]) -> dict[str, str]:
        floating = (
            "These are the whole device's values between its ends, with any other bath floating. "
            "`show --variable conductance` has the response between all terminals."
        )
        lost = [name for name in _OF_PROBES if name in dataset and dataset[name].isnull().any()]
        at_zero = " They are NaN at B = 0." * bool(lost)
        notes = dict.fromkeys(_OF_PROBES, f"R_H and ν are for μ = T ln(density/T).{at_zero}")
        if "source" not in dataset.coords:  # the plain method has most of these names too
            return super().footnotes(dataset, names)
        notes |= {"conductance": _OF_THE_MATRIX}
        return dict.fromkeys(self.labels, floating) | super().footnotes(dataset, names) | notes

    def swept(self, dataset: Dataset) -> Iterable[str]:
        return *_OF_PROBES, *super().swept(dataset)

    def figures(self, dataset: Dataset) -> Iterable[Figure]:
        yield Figure("conductance", "conductance", "source", "terminals.conductance")
        yield from super().figures(dataset)
