"""Windows refuses to replace, rename or delete a file while another program has it open."""

import errno
import time
from collections.abc import Callable

PATIENCE_SECONDS = 15.0
_IN_USE = (5, 32)  # Windows's ERROR_ACCESS_DENIED and ERROR_SHARING_VIOLATION


def patiently(change: Callable[[], object], path: object) -> None:
    """Makes a change to `path`, and tries again for a while if that is in use."""
    deadline, pause = time.monotonic() + PATIENCE_SECONDS, 0.001
    while True:
        try:
            change()
            return
        except PermissionError as error:
            if getattr(error, "winerror", None) not in _IN_USE:
                raise
            if time.monotonic() > deadline:
                raise PermissionError(
                    errno.EACCES,
                    f"{path} is read-only, or open in another program. Close whatever reads it, "
                    "such as a notebook, an editor, a spreadsheet, or a backup or sync tool",
                ) from error
        time.sleep(pause)
        pause = min(2 * pause, 0.25)
