"""The sample files, edited copies of them, and the packages that others come from."""

import importlib
import os
import shutil
from pathlib import Path

import pytest

FILES = Path(__file__).parent / "files"


def needed(package):
    """A test that lacks this package skips, except in CI, where it fails."""
    in_ci = os.environ.get("MELTEMI_NO_SKIPS")
    return importlib.import_module(package) if in_ci else pytest.importorskip(package)


def edited(folder, name, changes):
    """A copy of a sample with some text replaced. Of a file in a folder, the folder is copied."""
    top = Path(name).parts[0]
    if not (folder / top).exists():
        (shutil.copytree if top != name else shutil.copy)(FILES / top, folder / top)
    text = (folder / name).read_text(encoding="utf-8")
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (folder / name).write_text(text, encoding="utf-8")
    return folder / top
