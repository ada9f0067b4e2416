"""Run many independent tasks: bootstrap replicates, or the fits of a backtest.

A task's result depends only on its item, so it is the same in this process, in joblib's
workers and on a Dask cluster. A task that needs random numbers gets them from `generator`.
"""

import sys
import time
import warnings
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from contextvars import ContextVar
from typing import Any, TextIO, TypeVar

import numpy as np

from ._blas import one_thread
from ._checks import whole_number
from .errors import SettingError

Item = TypeVar("Item")
Outcome = TypeVar("Outcome")
#: Show a bar or not, or a function to call with the number of tasks done and their total.
Progress = bool | Callable[[int, int], object]

# A worker takes a second or two to start and over 100 MB to keep, so short jobs do without.
_SECONDS_WORTH_WORKERS = 10.0
_MOST_WORKERS = 8
_SECONDS_BEFORE_BAR = 1.0

_inside_task: ContextVar[bool] = ContextVar("inside_task", default=False)


def entropy(seed: int | None) -> int:
    """Return the checked ``seed``, or a fresh one that can be reported and used again."""
    if seed is None:
        return int(np.random.default_rng().integers(2**32))
    return whole_number(seed, "seed", 0)


def generator(seed: int, *position: int) -> np.random.Generator:
    """The random numbers of the task at ``position``, independent of every other task's."""
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=position))


def run(
    task: Callable[[Item], Outcome],
    items: Iterable[Item],
    *,
    n_jobs: int | None = None,
    progress: Progress = True,
    description: str = "",
) -> list[Outcome]:
    """Return ``[task(item) for item in items]``.

    By default the work starts in this process, and moves to workers once it proves to be long.
    ``n_jobs``, or an enclosing ``joblib.parallel_config``, settles the matter from the start.
    Any exception stops the workers and passes on, whether it comes from a task, from
    ``progress`` or from the keyboard. A warning issued in a worker stays there, so a task should
    return whatever the user has to be told.
    """
    work = list(items)
    if n_jobs is not None and (n_jobs := whole_number(n_jobs, "n_jobs")) == 0:
        raise SettingError("n_jobs cannot be 0. Give a number of workers, or -1 for all cores.")
    if not isinstance(progress, bool) and not callable(progress):
        raise SettingError(
            f"progress must be True, False or a function of (done, total), not {progress!r}."
        )
    if _inside_task.get():
        n_jobs, progress = 1, False
    outcomes: list[Outcome] = []
    with (
        _reporter(progress, len(work), description) as report,
        closing(_outcomes(task, work, n_jobs)) as stream,
    ):
        for outcome in stream:
            outcomes.append(outcome)
            report(len(outcomes), len(work))
    return outcomes


def _call(task: Callable[[Item], Outcome], item: Item) -> Outcome:
    token = _inside_task.set(True)
    try:
        with one_thread():
            return task(item)
    finally:
        _inside_task.reset(token)


def _outcomes(
    task: Callable[[Item], Outcome], work: Sequence[Item], n_jobs: int | None
) -> Generator[Outcome, None, None]:
    n_jobs = n_jobs or _configured_jobs()
    if n_jobs not in (None, 1):
        yield from _in_workers(task, work, n_jobs)
        return
    for done, item in enumerate(work, start=1):
        yield _call(task, item)
        if done == 1:
            # The first task pays for imports, so it says little about the others.
            start = time.thread_time()
        elif n_jobs is None and (spent := time.thread_time() - start) > _SECONDS_WORTH_WORKERS / 10:
            left = len(work) - done
            if left > 1 and spent / (done - 1) * left > _SECONDS_WORTH_WORKERS:
                from joblib import cpu_count

                workers = min(cpu_count(only_physical_cores=True), _MOST_WORKERS, left)
                yield from _in_workers(task, work[done:], workers)
                return


def _configured_jobs() -> int | None:
    """The workers that an enclosing ``joblib.parallel_config`` asks for, if there is one."""
    if "joblib" not in sys.modules:
        return None
    from joblib.parallel import BACKENDS, DEFAULT_BACKEND, get_active_backend

    backend, n_jobs = get_active_backend()
    return n_jobs or (None if type(backend) is BACKENDS[DEFAULT_BACKEND] else -1)


def _in_workers(
    task: Callable[[Item], Outcome], work: Sequence[Item], n_jobs: int | None
) -> Iterator[Outcome]:
    from joblib import Parallel, delayed

    stream = Parallel(n_jobs, return_as="generator")(delayed(_call)(task, item) for item in work)
    try:
        # Not `yield from`, which would close the stream before the filter below is in place.
        for outcome in stream:  # noqa: UP028
            yield outcome
    finally:
        # After an interruption joblib warns of the tasks it cancelled, which was the intention.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            stream.close()


@contextmanager
def _reporter(
    progress: Progress, total: int, description: str
) -> Iterator[Callable[[int, int], object]]:
    if callable(progress):
        yield progress
    elif progress and (screen := _watched_screen()):
        from tqdm import tqdm

        with tqdm(
            total=total, desc=description, file=screen, delay=_SECONDS_BEFORE_BAR, leave=False
        ) as bar:
            yield lambda done, total: bar.update()
    else:
        yield lambda done, total: None


def _watched_screen() -> TextIO | None:
    """Where a person would see a bar. Logs and notebooks run by a program get none."""
    ipython: Any = sys.modules.get("IPython")
    kernel: Any = getattr(ipython and ipython.get_ipython(), "kernel", None)
    if hasattr(kernel, "get_parent"):
        # Only a front end with someone at the keyboard offers to answer input().
        request = kernel.get_parent().get("content", {})
        return sys.stdout if request.get("allow_stdin") else None
    return sys.stderr if sys.stderr is not None and sys.stderr.isatty() else None
