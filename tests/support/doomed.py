"""Runs in processes of their own, which meet a bad end."""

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

    With `room`, a write beyond so many bytes kills it, or fails if `number` is 0.
    """
    process = _PROCESSES.Process(target=_live, args=(settings, store), kwargs=fate)
    process.start()
    process.join()
    return process.exitcode
