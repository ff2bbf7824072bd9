"""The Onsager matrix from a channel's response to the two drives of `gradient`."""

from collections.abc import Iterator

import numpy as np

from ...estimation.estimate import Estimate
from ...estimation.evidence import Estimator
from ...model import scales
from ...model.config import length_key
from ...model.geometry import Geometry
from ...model.setup import Setup
from ..measurement import Warnings
from .transport import Totals, Transport

# The relative bias of `gradient` is about _END_COLUMNS / columns from the channel's ends, and
# _STEP_CURVATURE times the squared temperature step from its nonlinear response. docs/transport.md
# has the measurements. These constants set warnings, and enter no estimate.
_END_COLUMNS = 0.6
_STEP_CURVATURE = 0.15


def _share_of_the_ends(geometry: Geometry) -> float:
    """The relative bias that a channel's ends can give the coefficients of `gradient`.

    Narrow gaps and a single row both let few paths carry the heat, so the ends reach further in.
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
    if (share := _STEP_CURVATURE * config.onsager.temperature_step**2) > error:
        yield (
            f"The response to a step this large is not linear: the coefficients can be {share:.1%} "
            "off, which is more than their errors. Lower onsager.temperature_step."
        )


def _paired(totals: Totals) -> dict[str, np.ndarray]:
    """The sums of the two drives of `gradient`, stacked replica by replica.

    Formulas take the first run's step for both, so the counts of samples are rescaled to it.
    """
    samples = [sums["samples"] * (run.step / totals[0][0].step) for run, sums in totals]
    transported = [sums["transport"] for _, sums in totals]
    return {"samples": np.stack(samples, axis=1), "transport": np.stack(transported, axis=1)}


class GradientResponse(Transport):
    def read_point(self, estimator: Estimator, totals: Totals) -> Warnings:
        paired = _paired(totals)
        replicas = int(np.count_nonzero(paired["samples"], axis=0).min())
        yield from self._find(estimator, estimator.ensemble_of(paired), replicas)
        yield from _biases(estimator.run, estimator.found.estimate("kappa"))
