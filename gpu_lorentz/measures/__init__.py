"""All that a run can measure. docs/architecture.md shows how to add to it."""

from ..model.config import ModelConfig
from .chaos.exponents import Exponents
from .covariances import Covariances
from .cumulants import Cumulants
from .current_profiles import CurrentProfiles
from .disorder import DrawnDiscs
from .engine import Engine
from .formulas.formulas import Formulas
from .histograms.entropy import Entropy
from .histograms.motion import Motion
from .inflows import Inflows
from .maps import Map
from .measurement import Along, Measurement
from .profiles.profiles import Profiles
from .thermostat import ThermostatRecords
from .tracers.flights import FreePaths
from .tracers.spreading import Spreading
from .tracers.stays import Stays
from .transport.gradient import GradientResponse, TerminalResponse
from .transport.helfand import HelfandMoments
from .transport.spectra import CurrentSpectra

# Tables and figures begin with the last: a job has those only if it was run for them.
MEASUREMENTS: tuple[Measurement, ...] = (
    Inflows(),
    Profiles(),
    CurrentProfiles(),
    DrawnDiscs(),
    ThermostatRecords(),
    Map(),
    Covariances(),
    Cumulants(),
    Engine(),
    Motion(),
    Entropy(),
    FreePaths(),
    Stays(),
    Spreading(),
    Exponents(),
    GradientResponse(),
    HelfandMoments(),
    CurrentSpectra(),
    TerminalResponse(),
    Formulas(),  # last, so that no variable of ours displaces a user's
)
LABELS = {name: label for one in MEASUREMENTS for name, label in one.labels.items()}


def measurements_of(config: ModelConfig) -> list[Measurement]:
    """Those that the config asks for. An Onsager method adds its own."""
    return [one for one in MEASUREMENTS if one.is_on(config)]


def dims_of(*kinds: Along) -> set[str]:
    return {dim for one in MEASUREMENTS for dim, kind in one.dims.items() if kind in kinds}
