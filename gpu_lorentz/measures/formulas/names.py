"""The names that a user's formula can have."""

import re
from collections.abc import Iterator

from ...model.config import ModelConfig
from ...model.keys import short_name

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
_SUFFIX = re.compile(r"_(sem|series|map|value|distribution|outside|sweep|relaxation|\d+)$")

# What results, stores and figures were called when formulas came in, without the suffixes. Never
# add to it, or a config that has worked would be refused. A later variable gives way instead.
_TAKEN = """
    x y disc disc_x map_x map_y side wall_x time species mass replica replicas checkpoint drive
    bath_temperature bath_density centre_x centre_y disc_radius disc_eta slab_area disorder
    density temperature mu_over_t disc_temperature particles collisions collision_rate measured_time
    particle_current energy_current particle_current_y energy_current_y pinned_share
    entropy entropy_mean entropy_variance entropy_production entropy_production_steady
    vx vy speed spin energy number free_path residence_time tail vx_asymmetry
    boltzmann_temperature boltzmann_residual boltzmann_chi2
    lag tracer_lag mean_square_displacement velocity_autocorrelation self_diffusion diffusion_low
    diffusion_high mean_residence_time mean_path transmission
    exponent elapsed lyapunov lyapunov_running lyapunov_convergence ks_entropy
    flux force mode frequency mean_temperature mean_density fit_low fit_high slope_weight
    plateau_weight helfand helfand_moment spectra spectrum hall onsager onsager_reduced onsager_tail
    onsager_transverse kappa kappa_logarithm lorenz_number heat_of_transport thermopower zt
    best_efficiency diffusion reciprocity_defect
"""
# Keys that have come since. They take their short names only where they are swept.
_LATER_KEYS = re.compile(r"^(bottom|top|thermostat)\.|\.span$")
_DEVICES = ("con", "prn", "aux", "nul", *(f"{one}{n}" for one in ("com", "lpt") for n in range(10)))


def is_name(text: str) -> bool:
    return bool(_NAME.fullmatch(text))


def _stems(name: str) -> Iterator[str]:
    yield name
    if suffix := _SUFFIX.search(name):
        yield from _stems(name[: suffix.start()])


def is_reserved(name: str) -> bool:
    """Whether results have had this name for as long as users could give names of their own."""
    return not {*_stems(name.removeprefix("species_"))}.isdisjoint(_TAKEN.split())


def fault_of(name: str, config: ModelConfig) -> str | None:
    """Why one of the config's formulas cannot have its name.

    Letter case makes no difference here, since it makes none to some file systems.
    """
    if not is_name(name):
        return "a name has up to 40 letters, digits and underscores, and begins with a letter"
    if name.lower().startswith("species_"):
        return "a name cannot begin with species_"
    others = [other for other in config.measure.observables if other != name]
    keys = [f"{section}.{key}" for section, own in config if section != "sweep" for key, _ in own]
    sweep = str(getattr(config, "sweep", ""))
    keys = [key for key in keys if not _LATER_KEYS.search(key) or f"'{key}" in sweep]
    owners = {
        **{one.lower() + end: f"the formula {one[:60]}" for one in others for end in ("", "_mean")},
        **{short_name(key): f"{key}, as its short name in a sweep" for key in keys},
        **dict.fromkeys(_TAKEN.split(), "a variable, a dimension or a figure of ours"),
        **dict.fromkeys(_DEVICES, "Windows, which allows no folder of that name"),
    }
    for stem in filter(owners.get, _stems(name.lower())):
        case = ", in any letter case" * (not f"{name} {others}".islower())
        ending = f", also with the ending {name[len(stem) :]}" * (stem != name.lower())
        return f"the name {stem} is taken by {owners[stem]}{case}{ending}. Choose another."
    return None
