"""How a local worker starts. This module imports nothing heavy, so that it runs first."""

import gc
import importlib
import multiprocessing
import os
import signal
import sys


def prepare_worker() -> None:
    """The caller handles Ctrl-C, and what a plug-in prints must stay out of the caller's JSON."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    os.dup2(2, 1)
    sys.stdout = sys.stderr
    # What imports make lives as long as the worker, so no collection need ever look at it.
    gc.disable()
    importlib.import_module("simulation.model")
    gc.freeze()
    gc.enable()
    # Importing Mesa chose "spawn". Under that, Pyomo's lock is reported as a leak when we end.
    if "fork" in multiprocessing.get_all_start_methods():
        multiprocessing.set_start_method("fork", force=True)
