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
from tests.support.file_events import watching
from tests.support.setups import run

# Forks of one process that has done the imports start in no time.
_PROCESSES = multiprocessing.get_context("forkserver")
_PROCESSES.set_forkserver_preload(["gpu_lorentz.workflow.api"])


def _signalling_at(moment, store, number, delay):
    """At the n-th change to a file whose name holds these words."""
    words, wanted = moment or ("", 0)
    changes = itertools.count(1)

    def watcher(kind, name):
        is_change = kind in ("create", "rename", "mkdir") and name.startswith(str(store.parent))
        if is_change and words in name and next(changes) == wanted:
            if not number:
                raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
            if delay:
                threading.Timer(delay, os.kill, (os.getpid(), number)).start()
            else:
                os.kill(os.getpid(), number)

    return watching(watcher)


def _live(settings, store, moment=None, number=signal.SIGKILL, delay=0, room=None, **options):
    if room:
        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_FSIZE, (room, room))
        signal.signal(signal.SIGXFSZ, signal.SIG_DFL if number else signal.SIG_IGN)
    try:
        with _signalling_at(moment, store, number, delay):
            options = {"checkpoint_interval": 0} | options
            if settings is None:
                gpu_lorentz.resume(store, "cpu", progress=False, **options)
            else:
                run(settings, store, **options)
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
