"""The names that a user's formula can have."""

import re
from collections.abc import Iterator

from ...model.config import ModelConfig
from ...model.keys import short_name

_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")
_SUFFIX = re.compile(r"_(sem|series|map|value|distribution|outside|sweep|relaxation|\d+)$")

# What results, stores and figures were called when formulas came in, without the suffixes; and what
# Windows does not allow as a folder. Never add to it, or a config that has worked would be refused.
# A later variable gives way to a formula of its name instead.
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
    con prn aux nul com1 com2 com3 com4 com5 com6 com7 com8 com9 lpt1 lpt2 lpt3 lpt4
    lpt5 lpt6 lpt7 lpt8 lpt9
"""


def is_name(text: str) -> bool:
    return bool(_NAME.fullmatch(text))


def _stems(name: str) -> Iterator[str]:
    yield name
    if suffix := _SUFFIX.search(name):
        yield from _stems(name[: suffix.start()])


def fault_of(name: str, config: ModelConfig) -> str | None:
    """Why one of the config's formulas cannot have its name.

    Letter case makes no difference here, since it makes none to some file systems.
    """
    if not is_name(name):
        return "a name has up to 40 letters, digits and underscores, and begins with a letter"
    others = [other.lower() for other in config.measure.observables if other != name]
    stems, sections = {*_stems(name.lower())}, [(key, own) for key, own in config if key != "sweep"]
    for reason, taken in (
        ("the results", _TAKEN.split()),
        ("a swept key", [short_name(f"{one}.{key}") for one, own in sections for key, _ in own]),
        ("another formula", [*others, *(f"{other}_mean" for other in others)]),
    ):
        if stems & {*taken}:
            return f"this name is taken by {reason}. Choose another."
    return "a name cannot begin with species_" if name.lower().startswith("species_") else None
