import pytest

from scenarios.readers import SeriesFile, SeriesReader


@pytest.fixture
def read(tmp_path):
    """Save lines as a file, and read it as a series."""

    def read(lines, saved_as="utf-8", name="a.csv", minutes=60, **settings):
        (tmp_path / name).write_text("\n".join(lines), encoding=saved_as)
        return SeriesReader().read(SeriesFile(file=name, **settings), tmp_path, minutes)

    return read
