"""File systems without flock, and Ctrl-C as Windows delivers it."""

import _thread
import errno
import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future
from types import SimpleNamespace
from unittest.mock import Mock

import pytest

from market.optimisation.solver import highs
from simulation import InputError, load_case, simulate
from simulation.results.files import MARKER, locked
from simulation.studies.engine.engine import Engine
from simulation.studies.engine.jobs import Job
from tests.shared import ROOT
from tests.studies.markets import three_firms

DIE_HOLDING_IT = """
import errno, fcntl, os, pathlib, sys
from simulation.results.files import locked
def refuse(*_): raise OSError(errno.ENOLCK, "No locks available")
fcntl.flock = refuse
with locked(pathlib.Path(sys.argv[1])): os._exit(0)
"""


@pytest.fixture(params=["ENOSYS", "ENOLCK", "EOPNOTSUPP"])
def no_flock(request, monkeypatch):
    refuse = Mock(side_effect=OSError(getattr(errno, request.param), request.param))
    monkeypatch.setattr(pytest.importorskip("fcntl"), "flock", refuse)


def die_holding(folder):
    command = [sys.executable, "-c", DIE_HOLDING_IT, folder]
    subprocess.run(command, env=os.environ | {"PYTHONPATH": str(ROOT)}, check=True)
    assert (folder / MARKER).exists()


def test_without_flock_a_folder_still_takes_one_run_at_a_time(no_flock, tmp_path):
    with locked(tmp_path), pytest.raises(InputError, match="another run is writing"):
        simulate(three_firms(), 1, out=tmp_path)
    assert len(simulate(three_firms(), 1, out=tmp_path).days) == 1
    assert not (tmp_path / MARKER).exists()


@pytest.mark.parametrize("no_flock", ["ENOLCK"], indirect=True)
def test_a_dead_run_frees_its_folder_on_its_host_and_elsewhere_says_how(no_flock, tmp_path):
    die_holding(tmp_path)
    marker = (tmp_path / MARKER).read_text().splitlines()
    assert len(simulate(three_firms(), 1, out=tmp_path).days) == 1
    (tmp_path / MARKER).write_text("\n".join([marker[0], "another-node", *marker[2:], ""]))
    with pytest.raises(InputError, match=f"If that run has died, delete .*{MARKER}"):
        simulate(three_firms(), 2, out=tmp_path, resume=True)
    (tmp_path / MARKER).unlink()
    assert len(simulate(three_firms(), 2, out=tmp_path, resume=True).days) == 2


@pytest.fixture
def endless():
    """Work that ends only when the test gives up. As on Windows, `interrupt_main` wakes no wait."""
    # A job that a shell puts in the background starts with Ctrl-C ignored.
    work, handler = Future(), signal.signal(signal.SIGINT, signal.default_int_handler)
    ctrl_c = threading.Timer(0.3, _thread.interrupt_main)
    give_up = threading.Timer(30, work.set_result, [None])
    give_up.start()
    yield SimpleNamespace(future=work, start=lambda *_: (ctrl_c.start(), work)[1])
    give_up.cancel()
    work.cancel()
    signal.signal(signal.SIGINT, handler)


def test_ctrl_c_ends_the_wait_for_highs(endless, monkeypatch):
    monkeypatch.setattr(highs, "ThreadPoolExecutor", lambda *_: Mock(submit=endless.start))
    with pytest.raises(KeyboardInterrupt):
        highs.run_interruptibly(Mock(), Mock())
    assert not endless.future.done()


def test_ctrl_c_ends_the_wait_for_workers(endless, monkeypatch):
    workers = iter([Mock(submit=lambda *_: Future()), Mock(submit=endless.start)])
    monkeypatch.setattr("loky.ProcessPoolExecutor", lambda *_, **__: next(workers))
    with (
        pytest.raises(KeyboardInterrupt),
        Engine("t", load_case(three_firms()), {}, workers=2) as e,
    ):
        e.run(Job({"run": n}, print) for n in range(2))
    assert not endless.future.done()
