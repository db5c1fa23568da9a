"""What the tests and the docstring examples share."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

import mobnet as mn

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=40)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def _example_setting(request, doctest_namespace):
    """Docstring examples know `mn`, and write their files to a folder of their own."""
    if isinstance(request.node, pytest.DoctestItem):
        doctest_namespace["mn"] = mn
        request.getfixturevalue("monkeypatch").chdir(request.getfixturevalue("tmp_path"))


@pytest.fixture(scope="session")
def public_data():
    """The folder of public data sets, which are read in place."""
    folder = os.environ.get("MOBNET_TEST_DATA")
    if not folder:
        pytest.skip("MOBNET_TEST_DATA does not name the folder of public data sets")
    return Path(folder)


@pytest.fixture
def cli(capsys):
    """Run the command line in this process; return its exit status, output and errors."""
    from mobnet.cli.app import main

    def run(*arguments):
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        printed = capsys.readouterr()
        return ended.value.code, printed.out, printed.err

    return run
