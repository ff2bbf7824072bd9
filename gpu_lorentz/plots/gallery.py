"""Every figure that a dataset allows."""

import xarray as xr
from matplotlib.figure import Figure

from ..analysis.dimensions import swept_keys
from ..statistics.distributions import QUANTITIES
from .distributions import asymmetry, distribution
from .profiles import density, mu_over_t, relaxation, temperature
from .style import figure_of
from .sweeps import sweep
from .transport import helfand, spectra

_RELAXING = ("temperature", "density", "particles", "particle_current", "energy_current")
_SWEPT = ("particle_current", "energy_current", "particles")
_SWEPT_TRANSPORT = ("onsager_reduced", "kappa")


def figures_of(
    dataset: xr.Dataset, swept: list[str] | None = None, against: str | None = None
) -> dict[str, Figure]:
    """By file name. `swept` names the estimates to draw against the key `against`."""
    if not swept and (swept_keys(dataset) or against):
        swept = list(_SWEPT_TRANSPORT if "onsager" in dataset else _SWEPT)
    # For each figure: the variable that it needs, and how it is drawn.
    recipes: dict[str, tuple] = {
        "temperature": ("temperature", temperature),
        "density": ("density", density),
        "mu_over_t": ("mu_over_t", mu_over_t),
        **{f"{n}_distribution": (f"{n}_distribution", distribution, n) for n in QUANTITIES},
        "vx_asymmetry": ("vx_asymmetry", asymmetry),
        **{f"{name}_relaxation": (f"{name}_series", relaxation, name) for name in _RELAXING},
        "spectra": ("spectrum", spectra),
        "helfand": ("helfand_moment", helfand),
    }
    sweeps = {f"{name}_sweep": figure_of(sweep, dataset, name, against) for name in swept or ()}
    return {
        name: figure_of(draw, dataset, *arguments)
        for name, (needed, draw, *arguments) in recipes.items()
        if needed in dataset
    } | sweeps
