"""Telling the user that a stored study's runs were made again."""

from pathlib import Path

from simulation.results.manifest import read_manifest


def superseded(folder: Path | None) -> list[str]:
    """A note if the folder still has the manifest of the first release, which named no periods.

    That release's answers are never read: its jobs had other names or arguments, so other keys.
    """
    if folder is None or "period_minutes" in read_manifest(folder):
        return []
    return [
        "release 0.1.0 stored this study under other market rules, so its runs were made again"
        " and its tables are replaced"
    ]
