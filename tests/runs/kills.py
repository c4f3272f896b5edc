"""Killing a run at a random moment, again and again, until it has finished."""

import multiprocessing
import time

import numpy as np
import pandas as pd

from simulation import open_run, running

QUICKEST = "forkserver" if "forkserver" in multiprocessing.get_all_start_methods() else "spawn"


def _run(case, folder, started):
    running.SAVE_EVERY_S = 0  # so that most kills fall in a write
    model = running.MarketModel(running.load_case(case))
    started.set()
    running.run_model(model, folder, resume=True)


def kill_often(case, folder, kills, seed, longest_s):
    """Returns the days that were done after each kill. What is left must always be readable."""
    context, done = multiprocessing.get_context(QUICKEST), []
    context.set_forkserver_preload(["tests.runs.kills"])
    for wait_s in np.random.default_rng(seed).uniform(0, longest_s, kills):
        started = context.Event()
        child = context.Process(target=_run, args=(case, folder, started))
        child.start()
        assert started.wait(120)
        time.sleep(wait_s)
        if child.exitcode is not None:
            assert child.exitcode == 0
            break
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
