"""Finished runs in an SQLite file, whose transactions survive a kill at any moment.

`user_version` is the version. The table `study` has one row: the hashes of the network and the
settings, and the seed. `runs` has each run's `Summary` as a compressed .npz archive. Version 2 has
the hashes of `fingerprint`, and a table `schedules` for those of schedule functions.

The file keeps SQLite's rollback journal, since write-ahead logs are unsafe on network file systems.
So any reader blocks writing, and runs then wait in memory.
"""

import contextlib
import io
import math
import os
import sqlite3
import time
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mobnet._support.checks import counted, shown, warn
from mobnet._support.files import as_path
from mobnet._support.types import FilePath
from mobnet.errors import InputError
from mobnet.model import Model
from mobnet.simulation.engine import RunOptions
from mobnet.simulation.ensembles import hashes_v1
from mobnet.simulation.ensembles.fingerprint import fingerprint
from mobnet.simulation.ensembles.summary import MEASURES, Summary
from mobnet.simulation.ensembles.tasks import Task

_VERSION = 2
_APPLICATION = int.from_bytes(b"mobn")
_WAY_OUT = "It is left as it was. Give checkpoint another path."
_SCHEDULES = "CREATE TABLE schedules (setting INT, until REAL, hash TEXT, UNIQUE (setting, until))"
_UNREADABLE = (EOFError, OSError, TypeError, ValueError, zipfile.BadZipFile, zlib.error)

# In seconds.
_ONE_TRY = 0.1  # Ctrl-C cannot reach a wait inside SQLite.
_BETWEEN_TRIES = 1.0
_QUIET_WAIT = 10.0
_LAST_WAIT = 60.0  # The reader may be the caller's own notebook, which cannot let go meanwhile.


class Checkpoint:
    def __init__(self, file: Path, models: list[Model], options: RunOptions) -> None:
        self._path, self._asked = file, (models, options)
        self._fingerprint = fingerprint(models, options)
        self._unsaved: list[tuple[Task, bytes, float]] = []
        self._blocked_since, self._next_try, self._told = math.inf, 0.0, False
        self._checked_at: int | None = None
        self._database = sqlite3.connect(file, timeout=_ONE_TRY, isolation_level=None)

    def claim(self, seed: int, seed_was_given: bool) -> int:
        """Start a new file, or check that an old one is this study's. Returns the seed to use."""
        # Reading comes first, so that a file that is read-only, or being read, still opens.
        for write in (False, True):
            self._begin(write)
            with self._database:
                if self._is_empty():
                    if not write:
                        continue
                    self._create(seed)
                kept = self._check()
                if seed_was_given and kept != seed:
                    raise self._refusal(f"another seed, ⟪rng=⟫{kept}")
                if self._pragma("user_version") == 1 and (gaps := hashes_v1.gaps(*self._asked)):
                    warn(
                        f"The checkpoint {self._path} is of version 1, which cannot vouch for "
                        f"{' or '.join(gaps)}. Its runs are used as they are. If they may have "
                        "been made otherwise, give checkpoint another path."
                    )
                break
        return kept

    def finished(self, runs: int) -> Iterator[tuple[Task, Summary]]:
        """The stored runs whose number is below `runs`."""
        self._begin(write=False)
        with self._database:
            self._check()  # Another start may have added runs since the claim.
            yield from self._stored(runs)

    def keep(self, task: Task, summary: Summary) -> None:
        """Save a run now or, if the file is in use, with a later one."""
        packed = io.BytesIO()
        np.savez_compressed(packed, **summary._asdict())
        self._unsaved.append((task, packed.getvalue(), _duration(summary)))
        if time.monotonic() >= self._next_try:
            self._save(patience=0)

    def close(self, patience: float) -> None:
        with contextlib.closing(self._database):
            self._database.rollback()  # Ctrl-C may have come in mid-transaction.
            if self._unsaved and not self._save(patience):
                warn(
                    f"Could not save {counted(len(self._unsaved), 'run')} in {self._path}, which "
                    "another program holds. The file is sound; the next call makes them again."
                )

    def _save(self, patience: float) -> bool:
        if not self._begin(write=True, patience=patience):
            self._next_try = time.monotonic() + _BETWEEN_TRIES
            return False
        with self._database:
            if self._pragma("data_version") != self._checked_at:  # Another start has written.
                self._check()
            if self._pragma("user_version") == 1:
                self._migrate()
            for task, packed, duration in self._unsaved:
                self._database.execute(
                    "INSERT OR IGNORE INTO runs VALUES (?, ?, ?)", (*task, packed)
                )
                self._note_schedule(task.setting, duration)
        self._unsaved.clear()
        return True

    def _begin(self, write: bool, patience: float = math.inf) -> bool:
        """Start a transaction with all the locks that it needs, so that none of it can be busy."""
        start = time.monotonic()
        while True:
            try:
                self._database.execute("BEGIN EXCLUSIVE" if write else "BEGIN")
                self._database.execute("SELECT count(*) FROM sqlite_master").fetchall()
            except sqlite3.OperationalError as error:
                self._database.rollback()
                if "database is locked" not in str(error):
                    raise
            else:
                self._blocked_since = math.inf
                return True
            self._blocked_since = min(self._blocked_since, start)
            if not self._told and time.monotonic() - self._blocked_since >= _QUIET_WAIT:
                self._told = True
                warn(
                    f"Another program holds the checkpoint {self._path}. Close it there: until "
                    "then, no run can be saved."
                )
            if time.monotonic() - start >= patience:
                return False
            time.sleep(_ONE_TRY)

    def _pragma(self, name: str) -> int:
        return int(self._database.execute(f"PRAGMA {name}").fetchone()[0])

    def _is_empty(self) -> bool:
        return not any(map(self._pragma, ("application_id", "user_version", "schema_version")))

    def _create(self, seed: int) -> None:
        execute = self._database.execute
        execute(f"PRAGMA application_id = {_APPLICATION}")
        execute(f"PRAGMA user_version = {_VERSION}")
        execute("CREATE TABLE study (network TEXT, settings TEXT, seed TEXT)")
        execute(
            "CREATE TABLE runs (setting INT, number INT, summary BLOB, UNIQUE (setting, number))"
        )
        execute(_SCHEDULES)
        execute("INSERT INTO study VALUES (?, ?, ?)", (*self._fingerprint[:2], str(seed)))

    def _migrate(self) -> None:
        """Only with a new run: a look with the wrong coordinates must not tie the file to them."""
        execute = self._database.execute
        execute(f"PRAGMA user_version = {_VERSION}")
        execute(_SCHEDULES)
        execute("UPDATE study SET network = ?, settings = ?", self._fingerprint[:2])
        for task, summary in self._stored(math.inf):
            self._note_schedule(task.setting, _duration(summary))

    def _note_schedule(self, setting: int, until: float) -> None:
        if digest := self._fingerprint.schedule(setting, until):
            row = setting, until, digest
            self._database.execute("INSERT OR IGNORE INTO schedules VALUES (?, ?, ?)", row)

    def _check(self) -> int:
        """Refuse a file that is not this study's. Returns its seed."""
        if self._pragma("application_id") != _APPLICATION:
            raise InputError(f"{self._path} is not a mobnet checkpoint. {_WAY_OUT}")
        if (version := self._pragma("user_version")) > _VERSION:
            raise InputError(
                f"{self._path} is a checkpoint of version {version}, and this mobnet reads up to "
                f"version {_VERSION}. Upgrade mobnet."
            )
        execute = self._database.execute
        network, settings, seed = execute("SELECT network, settings, seed FROM study").fetchone()
        ours = hashes_v1.hashes(*self._asked) if version == 1 else self._fingerprint[:2]
        if network != ours[0]:
            raise self._refusal("another network")
        if settings != ours[1]:
            raise self._refusal("other settings or coordinates")
        schedules = [] if version == 1 else execute("SELECT * FROM schedules").fetchall()
        if any(self._fingerprint.schedule(*span) != digest for *span, digest in schedules):
            raise self._refusal("other settings: another schedule")
        self._checked_at = self._pragma("data_version")
        return int(seed)

    def _refusal(self, what: str) -> InputError:
        return InputError(f"The checkpoint {self._path} holds runs of {what}. {_WAY_OUT}")

    def _stored(self, runs: float) -> Iterator[tuple[Task, Summary]]:
        query = "SELECT setting, number, summary FROM runs WHERE number < ?"
        for setting, number, packed in self._database.execute(query, (runs,)):
            try:
                with np.load(io.BytesIO(packed), allow_pickle=False) as archive:
                    summary = Summary(**archive)
            except _UNREADABLE as error:
                raise InputError(f"The checkpoint {self._path} is damaged. {_WAY_OUT}") from error
            yield Task(setting, number), summary


def _duration(summary: Summary) -> float:
    return float(summary.measures[MEASURES.index("duration")])


@contextlib.contextmanager
def open_checkpoint(
    path: FilePath, models: list[Model], options: RunOptions
) -> Iterator[Checkpoint]:
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"⟪checkpoint⟫ must be a path, such as 'study.db'; got {shown(path)}.")
    file = as_path(path).absolute()
    if file.is_file() and file.stat().st_size == 1:  # SQLite would take it for an empty file.
        raise InputError(f"{path} is not a mobnet checkpoint. {_WAY_OUT}")
    try:
        checkpoint, patience = Checkpoint(file, models, options), 0.0
        try:
            yield checkpoint
            patience = _LAST_WAIT
        finally:
            checkpoint.close(patience)
    except sqlite3.Error as error:
        raise InputError(
            f"Cannot use {path} as a checkpoint: {error}. It is left as it was. Mend that and "
            "call again, or give checkpoint another path."
        ) from error
