"""The errors and warnings that users meet."""

import errno
import inspect
import os
import warnings

from .text import inert

_DISK_FAULTS = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO)


class LorentzError(Exception):
    """The base of all this package's errors. The message gives the cause, and any remedy."""

    exit_status = 1

    def __str__(self) -> str:
        return inert(super().__str__())


class InputError(LorentzError, ValueError):
    """A config, argument, store or backend that cannot be used. It is also a `ValueError`."""

    exit_status = 2


class BackendError(InputError):
    """A backend that cannot run on this machine."""


class StoreError(InputError):
    """A store that is missing, damaged, in use or in the way."""


class DiskError(StoreError):
    """A disk that is full or failing. Unlike a wrong path, that is no fault of the input."""

    exit_status = 1


def is_disk_fault(error: OSError) -> bool:
    return error.errno in _DISK_FAULTS


def tells_of_a_disk_fault(message: str) -> bool:
    return any(os.strerror(number) in message for number in _DISK_FAULTS)


class ResourceError(LorentzError):
    """A GPU or a cluster failed. What is in the checkpoint can go on elsewhere."""


class SimulationError(LorentzError):
    """A replica reached a state that the model does not allow."""


class Interrupted(KeyboardInterrupt):
    """A signal stopped the run, after its checkpoint was written."""

    def __init__(self, message: str, signal_number: int) -> None:
        super().__init__(message)
        self.exit_status = 128 + signal_number

    def __reduce__(self) -> tuple[object, ...]:
        """Pickles it with both arguments, so that it can come back from another process."""
        return type(self), (str(self), self.exit_status - 128), self.__dict__


class LorentzWarning(UserWarning):
    """A reason to doubt a result: mostly a bias that may exceed the error bars.

    The warnings of a run are also kept in its dataset, as JSON in the attribute `warnings`.
    """


def warn(*messages: str) -> None:
    """Issues each message as a warning that points at the user's line, not at one of ours."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    for message in messages:
        warnings.warn(inert(message), LorentzWarning, stacklevel=level)
