"""Which estimates a job was run for, and which can only be zero in it."""

import json
from typing import Any

import numpy as np
import xarray as xr

from ..config.completing import SIDES
from .dimensions import estimates, run_dims

_SMALL_DIMS = {"flux", "force", "species", "side", "exponent"}
# A job has the earlier of these only if it asked for them, so they are what it was run for.
_ORDER = (
    *("kappa", "onsager_reduced", "onsager_transverse", "reciprocity_defect", "diffusion"),
    *("lorenz_number", "heat_of_transport", "thermopower", "zt", "best_efficiency"),
    *("onsager", "onsager_tail", "kappa_logarithm"),
    *("lyapunov", "ks_entropy"),
    *("self_diffusion", "mean_residence_time", "mean_path", "transmission"),
    *("entropy_mean", "entropy_variance"),
    *("particle_current", "energy_current", "particle_current_y", "energy_current_y"),
    *("entropy_production_steady", "entropy_production"),
    *("pinned_share", "particles", "collision_rate"),
)
# An estimate that should vanish is shown all the same if it lies so many errors from zero.
_SURPRISE = 5


def _rank(name: str) -> int:
    """A species' variable follows that of all particles, and the user's own come last."""
    stem = name.removeprefix("species_")
    return 2 * (_ORDER.index(stem) if stem in _ORDER else len(_ORDER)) + (stem != name)


def small_estimates(dataset: xr.Dataset) -> list[str]:
    """The estimates that are a few numbers for each run, with what the job was run for first."""
    small = _SMALL_DIMS | set(run_dims(dataset))
    names = [name for name in estimates(dataset) if set(dataset[name].dims) <= small]
    return sorted((n for n in names if n not in ("collisions", "measured_time")), key=_rank)


def _vanishing(attributes: dict[str, Any]) -> set[str]:
    """The estimates whose steady value is zero in every run, by a conservation law or symmetry."""
    config, by_run = json.loads(attributes["config"]), json.loads(attributes["config_by_run"])

    def values(key: str) -> list[Any]:
        section, name = key.split(".")
        return by_run.get(key, [config[section].get(name)])

    def differs(name: str) -> bool:
        ours, theirs = (values(f"{side}.{name}") for side in SIDES)  # one for all, or each run's
        return any(
            ours[n % len(ours)] != theirs[n % len(theirs)] for n in range(len(ours + theirs))
        )

    kinds, is_pulled = (
        {kind for side in SIDES for kind in values(f"{side}.kind")},
        any(values("field.electric")),
    )
    has_two_baths = kinds <= {"reservoir", "thermal"}
    is_pushed = is_pulled or any(map(differs, ("temperature", "density", "mu_over_t")))
    moves_particles = (kinds == {"reservoir"} and is_pushed) or ("periodic" in kinds and is_pulled)
    moves_energy = moves_particles or (has_two_baths and differs("temperature"))
    # Without a magnetic field or a pattern of discs, the channel is its own mirror image in y.
    has_pattern = any(
        isinstance(one, list) for one in values("channel.eta") + values("channel.radius")
    )
    deflects = moves_energy and (any(values("field.magnetic")) or has_pattern)
    can_differ_from_zero = {
        "particle_current": moves_particles,
        "energy_current": moves_energy,
        "particle_current_y": deflects,
        "energy_current_y": deflects,
        "entropy_production_steady": has_two_baths and moves_energy,
        "reciprocity_defect": attributes.get("method") == "gradient",
        "pinned_share": values("gas.start") != ["unpinned"],
    }
    return {name for name, can in can_differ_from_zero.items() if not can}


def _is_surprising(dataset: xr.Dataset, name: str) -> bool:
    return bool(np.any(np.abs(dataset[name].values) > _SURPRISE * dataset[f"{name}_sem"].values))


def telling_estimates(dataset: xr.Dataset) -> list[str]:
    """The `small_estimates`, without those that are zero by construction."""
    names = small_estimates(dataset)
    if "entropy_production_steady" in names:  # the baths' sum is the same, with far more noise
        names = [name for name in names if name != "entropy_production"]
    vanishing = _vanishing(dataset.attrs) if "config_by_run" in dataset.attrs else set()
    return [
        name
        for name in names
        if name.removeprefix("species_") not in vanishing or _is_surprising(dataset, name)
    ]


def matrix_entries(dataset: xr.Dataset) -> list[dict[str, int]]:
    """The places along `flux` and `force` that a method has measured apart from each other.

    The equilibrium methods measure the symmetric part, so their L_uρ only repeats L_ρu.
    """
    dims = [dim for dim in ("flux", "force") if dim in dataset.dims]
    places = [*np.ndindex(*(dataset.sizes[dim] for dim in dims))]
    if len(places) == 4 and dataset.attrs.get("method") in ("helfand", "green-kubo"):
        places.remove((1, 0))
    return [dict(zip(dims, place, strict=True)) for place in places]
