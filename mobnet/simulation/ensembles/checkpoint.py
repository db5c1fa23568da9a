"""Finished runs in an SQLite file, whose transactions survive a kill at any moment.

Version 1: `user_version` is the version. The table `study` has one row: the hashes of the network
and the settings, and the seed. `runs` has each run's `Summary` as a compressed .npz archive.
"""

import contextlib
import io
import sqlite3
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mobnet._support.types import FilePath
from mobnet.errors import InputError
from mobnet.simulation.ensembles.study import Task
from mobnet.simulation.ensembles.summary import Summary

_VERSION = 1
_APPLICATION = int.from_bytes(b"mobn")
_WAY_OUT = "It is left as it was. Give checkpoint another path, or delete the file to start anew."


class Checkpoint:
    def __init__(self, database: sqlite3.Connection, path: FilePath) -> None:
        self._database, self._path = database, path

    def claim(self, network: str, settings: str, seed: int, seed_was_given: bool) -> int:
        """Start a new file, or check that an old one is this study's. Returns the seed to use."""
        application, version, pages = (
            self._database.execute(f"PRAGMA {name}").fetchone()[0]
            for name in ("application_id", "user_version", "page_count")
        )
        if not pages:
            self._create(network, settings, seed)
            return seed
        if application != _APPLICATION:
            raise InputError(f"{self._path} is not a mobnet checkpoint. {_WAY_OUT}")
        if version > _VERSION:
            raise InputError(
                f"{self._path} is a checkpoint of version {version}, and this mobnet reads up to "
                f"version {_VERSION}. Upgrade mobnet."
            )
        kept = self._database.execute("SELECT network, settings, seed FROM study").fetchone()
        for differs, what in [
            (kept[0] != network, "another network"),
            (kept[1] != settings, "other settings"),
            (seed_was_given and int(kept[2]) != seed, f"another seed, rng={kept[2]}"),
        ]:
            if differs:
                raise InputError(f"The checkpoint {self._path} holds runs of {what}. {_WAY_OUT}")
        return int(kept[2])

    def _create(self, network: str, settings: str, seed: int) -> None:
        execute = self._database.execute
        execute("BEGIN IMMEDIATE")
        execute(f"PRAGMA application_id = {_APPLICATION}")
        execute(f"PRAGMA user_version = {_VERSION}")
        execute("CREATE TABLE study (network TEXT, settings TEXT, seed TEXT)")
        execute(
            "CREATE TABLE runs (setting INT, number INT, summary BLOB, UNIQUE (setting, number))"
        )
        execute("INSERT INTO study VALUES (?, ?, ?)", (network, settings, str(seed)))
        execute("COMMIT")

    def finished(self, runs: int) -> Iterator[tuple[Task, Summary]]:
        """The stored runs whose number is below `runs`."""
        query = "SELECT setting, number, summary FROM runs WHERE number < ?"
        for setting, number, packed in self._database.execute(query, (runs,)):
            try:
                with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
                    summary = Summary(*(archive[name] for name in Summary._fields))
            except (
                EOFError,
                KeyError,
                OSError,
                ValueError,
                zipfile.BadZipFile,
                zlib.error,
            ) as error:
                raise InputError(f"The checkpoint {self._path} is damaged. {_WAY_OUT}") from error
            yield Task(setting, number), summary

    def keep(self, task: Task, summary: Summary) -> None:
        packed = io.BytesIO()
        np.savez_compressed(packed, **summary._asdict())
        self._database.execute(
            "INSERT OR IGNORE INTO runs VALUES (?, ?, ?)", (*task, packed.getvalue())
        )


@contextlib.contextmanager
def open_checkpoint(path: FilePath) -> Iterator[Checkpoint]:
    file = Path(path).expanduser().absolute()
    if file.is_file() and file.stat().st_size == 1:  # SQLite would take it for an empty file.
        raise InputError(f"{path} is not a mobnet checkpoint. {_WAY_OUT}")
    try:
        database = sqlite3.connect(file, isolation_level=None)
        with contextlib.closing(database):
            yield Checkpoint(database, path)
    except sqlite3.Error as error:
        raise InputError(f"Cannot use {path} as a checkpoint: {error}. {_WAY_OUT}") from error
