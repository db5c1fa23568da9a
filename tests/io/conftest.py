import warnings

import pytest

import mobnet as mn


@pytest.fixture
def file(tmp_path):
    """Write text or bytes to a file, exactly as given, and return its path."""

    def write(content, name="table.csv", encoding="utf-8"):
        path = tmp_path / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode(encoding))
        return path

    return write


@pytest.fixture(autouse=True)
def _no_unexpected_warning():
    """A clean file is read in silence, so a test has to expect each warning."""
    with warnings.catch_warnings():
        warnings.simplefilter("error", mn.MobnetWarning)
        yield
