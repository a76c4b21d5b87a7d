"""Records the lines that a process runs. `make coverage` has every Python process of the tests import this first."""

import atexit
import contextlib
import functools
import os
import pickle
import sys
import threading

import coverage

recorder = coverage.Coverage(
    data_file=os.environ["PESPSAT_LINES_FILE"],
    data_suffix=True,
    include=os.environ["PESPSAT_LINES_OF"],
    config_file=False,
)
recorder.set_option("run:disable_warnings", ["no-data-collected"])
saving = threading.RLock()


def save():
    with saving, contextlib.suppress(coverage.CoverageException, OSError):  # Some tests fill the disk on purpose.
        recorder.save()


def saving_before(function):
    @functools.wraps(function)
    def save_and_call(*arguments, **options):
        save()
        return function(*arguments, **options)

    return save_and_call


atexit.register(save)
os._exit = sys.modules[os.name]._exit = saving_before(os._exit)  # Pickles name it by the second.
# A worker is killed as soon as its parent has read the reply that it waited for.
if any("pespsat.runtime.worker" in word for word in sys.orig_argv):
    pickle.dumps = saving_before(pickle.dumps)
recorder.start()
