"""Handing runs to threads, to a `concurrent.futures` executor or to a Dask cluster."""

import contextlib
import functools
import itertools
import pickle
import queue
import sys
import tempfile
import threading
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple, cast

from mobnet._support.checks import check_count, shown, warn
from mobnet._support.threads import usable_cores
from mobnet.errors import InputError, MobnetWarning, marked
from mobnet.simulation.ensembles.summary import Summary
from mobnet.simulation.ensembles.tasks import RunMaker, Task

_MOST_WAITING = 1024
_POLL_SECONDS = 0.2

_WAY_OUT = "Put its code in a module that workers can import, or leave out executor to use threads."

_Result = tuple[Summary, list[str]]
"""A run, and the warnings that its worker could not show to the caller."""

_received: dict[Path, RunMaker] = {}
_listening = threading.Lock()


class _Backend(NamedTuple):
    submit: Callable[[Task], Any]
    """Returns a future. It gives a `_Result`, or None from a worker that lacks the models."""
    resubmit: Callable[[Task], Any]
    most_waiting: int


def check_workers(workers: int | None, executor: Any) -> None:
    if workers is not None:
        check_count("workers", workers, 1)
    if not (executor is None or isinstance(executor, Executor) or _is_dask(executor)):
        raise InputError(
            "⟪executor⟫ must be a concurrent.futures executor or a Dask client; "
            f"got {shown(executor)}."
        )
    if workers is not None and executor is not None:
        raise InputError("Give workers or executor, and not both: an executor has its own workers.")


def completed_runs(
    maker: RunMaker, tasks: Iterable[Task], workers: int | None, executor: Any
) -> Generator[tuple[Task, Summary], None, None]:
    """Yield runs as they finish. Closing the generator cancels the rest."""
    tasks, done = iter(tasks), queue.SimpleQueue[tuple[Task, Any]]()
    waiting: dict[Task, Any] = {}
    told: set[str] = set()

    def watch(task: Task, future: Any) -> None:
        waiting[task] = future
        future.add_done_callback(lambda future: done.put((task, future)))

    with _backend(maker, workers, executor) as backend:
        try:
            while True:
                for task in itertools.islice(tasks, backend.most_waiting - len(waiting)):
                    watch(task, backend.submit(task))
                if not waiting:
                    return
                try:
                    task, future = done.get(timeout=_POLL_SECONDS)  # Lets Ctrl-C in on Windows.
                except queue.Empty:
                    continue
                if (result := future.result()) is None:
                    watch(task, backend.resubmit(task))
                else:
                    del waiting[task]
                    summary, messages = result
                    for message in sorted(set(messages) - told):
                        told.add(message)
                        warn(message)
                    yield task, summary
        finally:
            if _is_dask(executor):
                executor.cancel(list(waiting.values()))
            else:
                for future in waiting.values():
                    future.cancel()


def _backend(
    maker: RunMaker, workers: int | None, executor: Any
) -> contextlib.AbstractContextManager[_Backend]:
    if _is_dask(executor):
        return _on_dask(maker, executor)
    if executor is None or isinstance(executor, ThreadPoolExecutor):
        return _on_threads(maker, int(workers or usable_cores()), executor)
    return _on_processes(maker, executor)


def _is_dask(executor: Any) -> bool:
    return "distributed" in sys.modules and isinstance(executor, sys.modules["distributed"].Client)


@contextlib.contextmanager
def _on_threads(maker: RunMaker, workers: int, given: Executor | None) -> Iterator[_Backend]:
    pool, stopped = given or ThreadPoolExecutor(workers), threading.Event()

    def tick(_steps: int) -> None:
        if stopped.is_set():
            raise CancelledError

    def submit(task: Task) -> Any:
        # Tables are built here, in the thread that Ctrl-C reaches.
        simulator = maker.simulator(task.setting)
        return pool.submit(lambda: (maker.run(task, simulator, tick), []))

    try:
        yield _Backend(submit, submit, 2 * max(workers, usable_cores()))
    finally:
        stopped.set()
        if given is None:
            pool.shutdown(wait=False)


@contextlib.contextmanager
def _on_dask(maker: RunMaker, client: Any) -> Iterator[_Backend]:
    # A task's result, unlike scattered data, comes back if the workers that held it are lost.
    shared = client.submit(_unchanged, maker, pure=False)
    submit = functools.partial(client.submit, _run_of, shared, pure=False)
    yield _Backend(lambda task: submit(*task), lambda task: submit(*task), _MOST_WAITING)


@contextlib.contextmanager
def _on_processes(maker: RunMaker, executor: Executor) -> Iterator[_Backend]:
    """Each worker reads the models once from a file; one that cannot see it is sent the models."""
    # Unlike pickle, it sends the classes and functions of a notebook whole, as Dask does.
    import cloudpickle

    try:
        packed = cloudpickle.dumps(maker)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise InputError(f"The model cannot be sent to workers: {error}. {_WAY_OUT}") from error
    with tempfile.TemporaryDirectory(prefix="mobnet-") as folder:
        path = Path(folder, "study")
        path.write_bytes(packed)
        yield _Backend(
            lambda task: executor.submit(_run_from_file, path, task),
            lambda task: executor.submit(_run_from_file, path, task, packed),
            _MOST_WAITING,
        )


def _unchanged(maker: RunMaker) -> RunMaker:
    return maker


@contextlib.contextmanager
def listening() -> Iterator[list[str]]:
    """In a worker, collects the warnings for the caller. The list is filled at the end."""
    messages: list[str] = []
    with _listening, warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", MobnetWarning)
        yield messages
    messages += [
        marked(cast(Warning, each.message)) for each in caught if each.category is MobnetWarning
    ]


def _run_of(maker: RunMaker, setting: int, number: int) -> _Result:
    with listening() as messages:
        simulator = maker.simulator(setting)
    return maker.run(Task(setting, number), simulator), messages


def _run_from_file(path: Path, task: Task, packed: bytes | None = None) -> _Result | None:
    if (maker := _received.get(path)) is None:
        try:
            maker = pickle.loads(packed or path.read_bytes())
        except OSError:
            return None
        except (AttributeError, ImportError) as error:
            raise InputError(f"A worker cannot load the model: {error}. {_WAY_OUT}") from error
        _received.clear()
        _received[path] = maker
    return _run_of(maker, *task)
