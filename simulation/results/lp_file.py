"""A Pyomo model as an LP file that people and solvers can both read."""

import io
import unicodedata
from pathlib import Path
from typing import Any

from pyomo.core.base.label import ShortNameLabeler, cpxlp_label_from_name
from pyomo.repn.plugins.lp_writer import LPWriter

from simulation.results.files import make_folder_for, write_whole

_END = 110
"""What is kept of each end of a long name. The format allows 255 letters, and Pyomo adds some."""


def write_lp(model: Any, path: Path) -> None:
    """Names that the format would make the same end in a number."""
    labeler = ShortNameLabeler(255, "_", labeler=_label, caseInsensitive=True)
    text = io.StringIO()
    LPWriter().write(model, text, labeler=labeler)
    make_folder_for(path)
    write_whole(path, text.getvalue().encode())


def _label(component: Any) -> str:
    """The format has only ASCII, so letters lose their accents or are spelt as code points."""
    letters = unicodedata.normalize("NFKD", component.name).replace("'", "")
    kept = (letter for letter in letters if not unicodedata.combining(letter))
    label = cpxlp_label_from_name("".join(c if c.isascii() else f"u{ord(c):x}" for c in kept))
    return str(label if len(label) <= 2 * _END else label[:_END] + label[-_END:])
