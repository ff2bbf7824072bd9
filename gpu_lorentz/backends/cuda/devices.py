"""CuPy and the GPUs that it sees, or the reason why there are none."""

from contextlib import suppress
from pathlib import Path
from typing import Any

from ...errors import BackendError
from ...version import __version__

_DRIVER_FILE = Path("/sys/module/nvidia/version")
_REINSTALL = "Uninstall every cupy package, and install the extra `cuda12` or `cuda13` again."


class BrokenCupyError(BackendError):
    """CuPy is installed but broken. Unlike a missing GPU or CuPy, that is a fault to mend."""


def import_cupy() -> Any:
    try:
        import cupy
    except Exception as error:  # a missing driver library or a wrong NumPy fails in many ways
        if isinstance(error, ModuleNotFoundError) and error.name == "cupy":
            raise BackendError(
                "CuPy is not installed. Install gpu-lorentz with its extra for your driver: "
                '`pip install ".[cuda12]"` or `pip install ".[cuda13]"`.'
            ) from None
        raise BrokenCupyError(f"CuPy is there, but does not load. {_REINSTALL}\n{error}") from error
    if not hasattr(cupy, "cuda"):
        raise BrokenCupyError(f"CuPy is there, but incomplete. {_REINSTALL}")
    return cupy


def driver_of(cupy: Any) -> str:
    """The versions of all the software between the kernel's source and the GPU."""
    major, minor = divmod(cupy.cuda.runtime.driverGetVersion() // 10, 100)
    driver = f"driver for CUDA {major}.{minor}"
    with suppress(OSError):
        driver = f"driver {_DRIVER_FILE.read_text(encoding='ascii').strip()}"
    nvrtc = ".".join(map(str, cupy.cuda.nvrtc.getVersion()))
    return f"{driver}, NVRTC {nvrtc}, gpu-lorentz {__version__}"


def device_count() -> int:
    runtime = import_cupy().cuda.runtime
    try:
        count, reason = runtime.getDeviceCount(), "none is visible"
    except RuntimeError as error:
        count, reason = 0, str(error)
    if not count:
        raise BackendError(
            f"there is no usable GPU ({reason}). It needs an NVIDIA GPU and its driver; "
            "`nvidia-smi` shows whether they work."
        )
    return count
