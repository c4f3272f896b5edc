"""Killing a run at a random moment, again and again, until it has finished."""

import multiprocessing
import time

import numpy as np
import pandas as pd

from simulation import open_run, running

QUICKEST = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"


def _run(case, folder, pipe):
    running.SAVE_EVERY_S = 0  # so that many kills fall in a write
    running.simulate(case, out=folder, resume=True, progress=lambda *_: pipe.send(time.time()))


def kill_often(case, folder, kills, seed):
    """Returns the days that were done after each kill. What is left must always be readable.

    A kill comes within a day's time of the end of a day, so it does not matter how slow that is.
    """
    context, rng, done = multiprocessing.get_context(QUICKEST), np.random.default_rng(seed), []
    context.set_forkserver_preload(["tests.runs.kills", "market.optimiser"])
    for _ in range(kills):
        ours, theirs = context.Pipe(duplex=False)
        child = context.Process(target=_run, args=(case, folder, theirs))
        child.start()
        theirs.close()
        try:
            *_, before, latest = [ours.recv() for _ in range(3)]
        except EOFError:
            child.join()
            assert child.exitcode == 0
            break
        time.sleep(rng.uniform(0, latest - before))
        child.kill()
        child.join()
        done.append(readable_days(folder))
    return done


def readable_days(folder):
    if not (folder / "manifest.json").exists():
        return 0
    run = open_run(folder)
    assert run.days["day"].tolist() == list(range(run.manifest["days_done"]))
    for name in run.table_names:
        if any((folder / name).glob("*.parquet")):
            pd.read_parquet(folder / name)
    return run.manifest["days_done"]
