"""Figures fit for one column of a paper.

Each function takes a dataset and optional Matplotlib axes, and returns the axes. A sweep gives a
curve for each run. In a new figure the curves along one swept key share a panel, and the other keys
make more panels. The axes returned are then those of the first, and `ax.figure` holds them all.
Axes that you give get every curve, or are divided into panels where a run needs one to itself. To
choose among the runs, narrow the dataset down first, as in `data.sel(eta=1)`.
"""

from .chaos import convergence, lyapunov, section
from .coefficients import hall, onsager
from .covariances import covariance
from .distributions import asymmetry, distribution
from .engines import engine
from .maps import heatmap
from .motion import animate, channel
from .profiles import density, mu_over_t, profile, relaxation, temperature
from .sweeps import sweep
from .terminals import conductance, inflows
from .tracers import autocorrelation, displacement, transmission
from .transport import helfand, spectra
from .windows import cumulants

__all__ = [
    "animate",
    "asymmetry",
    "autocorrelation",
    "channel",
    "conductance",
    "convergence",
    "covariance",
    "cumulants",
    "density",
    "displacement",
    "distribution",
    "engine",
    "hall",
    "heatmap",
    "helfand",
    "inflows",
    "lyapunov",
    "mu_over_t",
    "onsager",
    "profile",
    "relaxation",
    "section",
    "spectra",
    "sweep",
    "temperature",
    "transmission",
]
