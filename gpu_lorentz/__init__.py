"""An ensemble simulator for the rotating-disc Lorentz gas.

The public interface is what `__all__` lists here and in `gpu_lorentz.plots`.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .backends.cache import give_cupy_a_cache as _give_cupy_a_cache
from .errors import InputError, LorentzError, LorentzWarning
from .version import __version__

if TYPE_CHECKING:
    from . import plots
    from .analysis.resampling import jackknife
    from .analysis.snapshots import snapshots
    from .analysis.summary import summary
    from .analysis.trajectory import trajectory
    from .config.reading import load_config
    from .config.schema import Config
    from .estimation.estimate import Estimate
    from .workflow.api import load, lyapunov, onsager, resume, run
    from .workflow.merging import merge

__all__ = [
    "Config",
    "Estimate",
    "InputError",
    "LorentzError",
    "LorentzWarning",
    "__version__",
    "jackknife",
    "load",
    "load_config",
    "lyapunov",
    "merge",
    "onsager",
    "plots",
    "resume",
    "run",
    "snapshots",
    "summary",
    "trajectory",
]

_give_cupy_a_cache()

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "Config": "config.schema",
    "load_config": "config.reading",
    "merge": "workflow.merging",
    "trajectory": "analysis.trajectory",
    "Estimate": "estimation.estimate",
    "jackknife": "analysis.resampling",
    "snapshots": "analysis.snapshots",
    "summary": "analysis.summary",
    **dict.fromkeys(("load", "lyapunov", "onsager", "resume", "run"), "workflow.api"),
}


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(".plots", __name__)
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
