"""The one replication runner: batched, seeded, and parallel through joblib."""

import sys
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, suppress
from copy import deepcopy
from dataclasses import dataclass
from itertools import chain, islice
from typing import Any, Protocol

import numpy as np
from joblib import Parallel, delayed, effective_n_jobs, wrap_non_picklable_objects

from aggcoint._types import Seed
from aggcoint.exceptions import DataError
from aggcoint.numerics.linalg import Array
from aggcoint.numerics.memory import available_memory, work_space

_BATCH_NUMBERS = 2**17
_BATCH_CEILING = 2**22
_PARCELS_PER_WORKER, _LARGEST_PARCEL, _PARCELS_PER_ROUND = 2, 16, 64
_MEMORY_SHARE = 1 / 3  # sorting and pooling the draws copies them
_NEGLIGIBLE_BYTES = 2**20
_QUIET_SECONDS = 2.0


class Draw(Protocol):
    """A random experiment."""

    def __call__(self, rng: np.random.Generator, size: int, /) -> tuple[Array, ...]:
        """Arrays whose first axis holds ``size`` replications."""


def batch_size(numbers_per_draw: int, at_least: int = 1) -> int:
    """Draws per batch: about a megabyte of series, so that the work stays in the cache.

    A step-by-step simulation asks for ``at_least`` draws to spread the cost of
    its loop over time, and gets them unless they would fill the memory.
    """
    floor = min(at_least, _BATCH_CEILING // numbers_per_draw)
    return max(1, floor, _BATCH_NUMBERS // numbers_per_draw)


def make_seed(rng: Seed) -> int:
    """An integer that repeats the run, from anything that ``default_rng`` takes."""
    try:
        generator = np.random.default_rng(rng)
    except (TypeError, ValueError) as error:
        raise type(error)(
            f"rng must be None, a non-negative integer or a NumPy generator, not {rng!r}."
        ) from None
    return int(rng if isinstance(rng, int | np.integer) else generator.integers(2**63))


def _run_batch(draw: Draw, seed: int, key: tuple[int, int], size: int) -> tuple[Array, ...]:
    # Workers do not inherit the caller's error state; the caller checks what comes back.
    with np.errstate(all="ignore"):
        return draw(np.random.default_rng(np.random.SeedSequence(seed, spawn_key=key)), size)


def _run_on_worker(batches: list[Any]) -> list[tuple[Array, ...]]:
    # Dask delivers arrays at odd addresses, where NumPy skips BLAS and so rounds differently.
    with work_space():
        return [_run_batch(*batch) for batch in deepcopy(batches)]


def _in_rounds(
    parcels: Iterator[list[Any]], n_jobs: int | None
) -> Generator[list[tuple[Array, ...]], None, None]:
    with Parallel(n_jobs=n_jobs) as parallel:
        while some := list(islice(parcels, _PARCELS_PER_ROUND)):
            # That backend's pickler cannot send a local function either.
            yield from parallel(
                delayed(_run_on_worker)(
                    [(wrap_non_picklable_objects(draw), *rest) for draw, *rest in batches]
                )
                for batches in some
            )


def require_memory(bytes_per_draw: int, reps: int) -> None:
    """Refuse to store more draws than the machine, the process or its container has room for."""
    if bytes_per_draw * reps < _NEGLIGIBLE_BYTES:
        return
    memory, limit = available_memory()
    if bytes_per_draw * reps > (room := memory * _MEMORY_SHARE):
        raise DataError(
            f"reps={reps:,} would store {bytes_per_draw * reps / 1e9:,.2f} GB of draws, too much "
            f"for {limit}. Use at most reps={int(room // bytes_per_draw)}."
        )


def _someone_is_watching() -> bool:
    try:
        return "ipykernel" in sys.modules or bool(sys.stderr.isatty())
    except (AttributeError, ValueError, OSError, NotImplementedError):  # a log, None, or closed
        return False


class _BarStream:
    """Standard error for the progress bar. If it cannot be written to, the fit goes on."""

    def __getattr__(self, name: str) -> Any:
        return getattr(sys.stderr, name)

    def write(self, text: str) -> None:
        with suppress(AttributeError, ValueError, OSError):
            sys.stderr.write(text)

    def flush(self) -> None:
        with suppress(AttributeError, ValueError, OSError):
            sys.stderr.flush()


@dataclass(frozen=True)
class Runner:
    """Runs replications in batches whose numbers do not depend on who computes them.

    With ``n_jobs`` of 0 or 1 they run in this process, whatever joblib's backend is. Batches
    reuse each other's memory through `work_space`, so a draw needs no work arrays of its own.
    """

    seed: int
    n_jobs: int | None = 0
    progress: bool | None = False

    def run(self, draw: Draw, reps: int, *, batch: int, stream: int = 0) -> tuple[Array, ...]:
        """Collect ``reps`` draws. Runs with different ``stream`` are independent."""
        return self.run_together([draw], reps, batch=batch, stream=stream)[0]

    def run_together(
        self, draws: Sequence[Draw], reps: int, *, batch: int, stream: int = 0
    ) -> list[tuple[Array, ...]]:
        """Collect ``reps`` draws of each function; all get the same generators."""
        batch = -(-reps // -(-reps // batch))  # even batches, with no small one left over

        def jobs() -> Iterator[tuple[int, int, int]]:
            for part in range(len(draws)):
                for start in range(0, reps, batch):
                    yield part, start, min(batch, reps - start)

        tasks = ((draws[part], self.seed, (stream, start), size) for part, start, size in jobs())
        stored: list[tuple[Array, ...]] = []
        with ExitStack() as stack:
            if reps * len(draws) > batch:
                stack.enter_context(work_space())
            advance = self._open_bar(stack, reps * len(draws))
            n_batches = len(draws) * -(-reps // batch)
            # Closing the generator is what stops the workers after Ctrl-C.
            outputs = stack.enter_context(closing(self._execute(tasks, n_batches)))
            for (part, start, size), arrays in zip(jobs(), outputs, strict=True):
                if start == 0:
                    if part == 0:
                        require_memory(sum(a[0].nbytes for a in arrays) * len(draws), reps)
                    stored.append(tuple(np.empty((reps, *a.shape[1:]), a.dtype) for a in arrays))
                for target, array in zip(stored[part], arrays, strict=True):
                    target[start : start + size] = array
                advance(size)
        return stored

    def _execute(
        self, tasks: Iterator[Any], n_batches: int
    ) -> Generator[tuple[Array, ...], None, None]:
        if self.n_jobs in (0, 1):
            yield from (_run_batch(*task) for task in tasks)
            return
        # A worker gets a parcel of batches, since a fresh work space can cost as much as one.
        shares = _PARCELS_PER_WORKER * max(effective_n_jobs(self.n_jobs), 1)
        size = min(-(-n_batches // shares), _LARGEST_PARCEL)
        parcels = iter(lambda: list(islice(tasks, size)), [])
        try:
            parallel = Parallel(n_jobs=self.n_jobs, return_as="generator")
        except ValueError:  # joblib's "multiprocessing" backend cannot stream its results
            outputs = _in_rounds(parcels, self.n_jobs)
        else:
            outputs = parallel(delayed(_run_on_worker)(batches) for batches in parcels)
        with closing(outputs):
            yield from chain.from_iterable(outputs)

    def _open_bar(self, stack: ExitStack, total: int) -> Callable[[int], object]:
        if not (_someone_is_watching() if self.progress is None else self.progress):
            return lambda _: None
        from tqdm import tqdm

        delay = 0 if self.progress else _QUIET_SECONDS
        bar = tqdm(
            total=total,
            desc="Replications",
            unit="draw",
            delay=delay,
            leave=False,
            file=_BarStream(),
            dynamic_ncols=True,
        )
        return stack.enter_context(bar).update


def resampling_pvalue(statistic: Array | float, draws: Array) -> Array:
    """(1 + exceedances) / (1 + draws), for a test that rejects large values."""
    return (1 + (draws >= statistic).sum(axis=0)) / (1 + len(draws))


def resampling_critical_value(draws: Array, alpha: float) -> Array:
    """The value that a statistic must exceed for its p-value to be at most ``alpha``.

    It is infinite when there are too few draws to reach ``alpha``.
    """
    allowed = int(np.floor(alpha * (len(draws) + 1) + 1e-9))
    if allowed == 0:
        return np.full(draws.shape[1:], np.inf)
    position = max(len(draws) - allowed, 0)
    return np.partition(draws, position, axis=0)[position]
