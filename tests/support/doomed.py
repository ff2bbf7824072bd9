"""Runs in processes of their own, which meet a bad end."""

import errno
import itertools
import multiprocessing
import os
import resource
import signal
import sys
import threading

import gpu_lorentz
from tests.support.setups import run

# Forks of one process that has done the imports start in no time.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["gpu_lorentz.workflow.api"])


def _signal_at(moment, store, number, delay):
    """At the n-th change to a file whose name holds these words."""
    words, wanted = moment
    changes = itertools.count(1)

    def hook(event, arguments):
        is_change = event in ("os.rename", "os.mkdir") or (
            event == "open" and arguments[1] in ("w", "x")
        )
        name = str(arguments[0]) if is_change else ""
        if name.startswith(str(store.parent)) and words in name and next(changes) == wanted:
            if not number:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if delay:
                threading.Timer(delay, os.kill, (os.getpid(), number)).start()
            else:
                os.kill(os.getpid(), number)

    sys.addaudithook(hook)


def _live(settings, store, moment=None, number=signal.SIGKILL, delay=0, room=None, **options):
    if moment:
        _signal_at(moment, store, number, delay)
    if room:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if number else signal.SIG_IGN)
    try:
        if settings is None:
            gpu_lorentz.resume(store, "cpu", progress=False, checkpoint_interval=0, **options)
        else:
            run(settings, store, **{"checkpoint_interval": 0} | options)
    except (gpu_lorentz.LorentzError, KeyboardInterrupt) as error:
        sys.exit(error.exit_status)


def doomed(settings, store, **fate):
    """Saves after every launch, and returns the exit status. Without `settings` it resumes.

    It gets the signal `number` at a `moment`, or when it writes beyond `room` bytes. If `number`
    is 0, that write fails instead.
    """
    process = _PROCESSES.Process(target=_live, args=(settings, store), kwargs=fate)
    process.start()
    process.join()
    return process.exitcode
