"""A Dask cluster as an executor that checks what its nodes have installed, and notices when they are gone.

The scheduler and the workers are checked before any work is sent, and a later worker when it takes some. A
cluster that has no workers yet is waited for. Workers need the nanny that restarts them, since a call that
kills its worker is tried several times: by default it costs eight restarts.
"""

import math
import pickle
import time
import warnings
from collections.abc import Callable, Collection, Iterator
from concurrent.futures import FIRST_COMPLETED, CancelledError, Executor, Future, wait
from contextlib import contextmanager, suppress
from functools import partial
from pkgutil import resolve_name
from typing import Any, TypeVar

from kvisits import __version__
from kvisits.errors import InputError, require

R = TypeVar("R")

CONNECT_TIMEOUT = 10  # seconds
CHECK_EVERY = 1.0
ANSWER_TIMEOUT = 60.0
REJOIN_SECONDS = 60.0  # for a worker to join once all have gone

# Nodes look these up with a function of the standard library, which they can load without kvisits.
_ASKED = ("kvisits:__version__", "kvisits:solve", "distributed:__version__")


def lost(cause: str) -> ConnectionError:
    """The error that ends a job whose workers cannot go on."""
    return ConnectionError(f"{cause}; with --output, run the same command to resume")


class Cluster(Executor):
    """Raises InputError for a node without this version of kvisits, and ConnectionError once it is lost."""

    def __init__(self, address: str) -> None:
        self.address, self.dask = address, require("distributed", "cluster")
        try:
            # Dask's warning is a table of packages, most of which do not matter here.
            with warnings.catch_warnings(action="ignore", category=self.dask.versions.VersionMismatchWarning):
                self.client = self.dask.Client(address, timeout=CONNECT_TIMEOUT, set_as_default=False)
        except (OSError, ValueError, TypeError) as error:
            raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
        self.executor = self.client.get_executor(pure=False, retries=3)
        self.threads = 0  # the most that the cluster has had
        self.checked = time.monotonic()
        self.expires = math.inf  # when to give up, if all workers have gone
        try:
            self._approve(f"the Dask scheduler at {address}", *map(self._ask_scheduler, _ASKED))
            self._approve_workers()
            self._check()
        except BaseException:
            self.shutdown()
            raise
        if not self.threads:
            warnings.warn("the cluster has no workers yet: waiting for one", RuntimeWarning, stacklevel=2)

    def submit(self, function: Callable[..., R], /, *arguments: Any, **keywords: Any) -> Future[R]:
        sealed = require("cloudpickle", "cluster").dumps(_Call(partial(function, *arguments, **keywords)))
        with self._connected():
            future: Future[R] = self.executor.submit(pickle.loads, sealed)
        return future

    def shutdown(self, wait: bool = True, *, cancel_futures: bool = False) -> None:
        with suppress(OSError):
            self.client.close(timeout=CONNECT_TIMEOUT)

    def wait(self, futures: Collection[Future[R]]) -> set[Future[R]]:
        """Those of the calls that are done, once there is one. Left to itself, Dask may wait for ever."""
        while True:
            if time.monotonic() >= self.checked + CHECK_EVERY:
                self._check()
            if done := wait(futures, CHECK_EVERY, FIRST_COMPLETED).done:
                return done

    def killed(self, future: Future[R]) -> bool:
        """Whether Dask gave up on a finished call because its workers died."""
        with self._connected():
            error = future.exception()
        if isinstance(error, ImportError):
            self._approve_workers()  # which names a worker that joined late
            raise InputError(f"a Dask worker cannot run kvisits {__version__}: {error}")
        return isinstance(error, self.dask.KilledWorker)

    def _check(self) -> None:
        """Give up on a scheduler that does not answer, or whose workers have long gone."""
        with self._connected():
            threads = sum(self.client.nthreads(callback_timeout=ANSWER_TIMEOUT).values())
        self.checked, self.threads = time.monotonic(), max(self.threads, threads)
        all_gone = self.threads and not threads
        self.expires = min(self.expires, self.checked + REJOIN_SECONDS) if all_gone else math.inf
        if self.checked >= self.expires:
            raise lost(f"the cluster at {self.address} has had no workers for {REJOIN_SECONDS:g} s")

    def _approve_workers(self) -> None:
        ask = partial(self.client.run, resolve_name, on_error="return", callback_timeout=ANSWER_TIMEOUT)
        with self._connected():
            answers = [ask(name) for name in _ASKED]
        for worker in sorted(answers[0]):
            found = [answer.get(worker, OSError()) for answer in answers]
            if not any(isinstance(answer, OSError) for answer in found):  # else it has just left
                self._approve(f"the Dask worker at {worker}", *found)

    def _ask_scheduler(self, name: str) -> object:
        try:
            with self._connected():
                return self.client.run_on_scheduler(resolve_name, name, callback_timeout=ANSWER_TIMEOUT)
        except (ImportError, AttributeError) as error:
            return error

    def _approve(self, node: str, *answers: object) -> None:
        """Judge a node by its answers to _ASKED, each a value or an error."""
        version, solver, dask = answers
        remedy = f"install kvisits {__version__} there and restart it"
        if isinstance(version, Exception):
            raise InputError(f"{node} does not have kvisits: {remedy}")
        if version != __version__:
            raise InputError(f"{node} has kvisits {version}: {remedy}")
        if isinstance(solver, Exception):
            raise InputError(f"{node} cannot load kvisits ({solver}): {remedy}")
        if dask != self.dask.__version__:
            difference = (
                f"the cluster runs Dask {dask} and this client {self.dask.__version__}, which may fail"
            )
            warnings.warn(difference, RuntimeWarning, stacklevel=1)

    @contextmanager
    def _connected(self) -> Iterator[None]:
        """A client without its scheduler fails in many ways, some of them with errors of no special type."""
        try:
            if self.client.status != "running":
                raise CancelledError
            yield
        except Exception as error:
            if self.client.status == "running" and not isinstance(error, OSError | CancelledError):
                raise
            raise lost(f"the Dask scheduler at {self.address} was lost") from None


class _Call:
    """A call that is made by unpickling it.

    A worker that cannot unpickle a task shuts down without a word. Sent as bytes, the task fails instead.
    """

    def __init__(self, call: Callable[[], object]) -> None:
        self.call = call

    def __reduce__(self) -> tuple[Any, ...]:
        return _run, (__version__, self.call)


def _run(version: str, call: Callable[[], R]) -> R:
    if version != __version__:
        raise ImportError(f"it has kvisits {__version__}")
    return call()
