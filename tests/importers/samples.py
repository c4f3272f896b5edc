"""The sample files, and edited copies of them."""

import shutil
from pathlib import Path

FILES = Path(__file__).parent / "files"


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
