"""Threads over independent blocks. The blocks never depend on the thread count."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np
from threadpoolctl import ThreadpoolController, threadpool_limits

from scdmk.core.arrays import Array, chunks

Item = TypeVar("Item")
Result = TypeVar("Result")
Progress = Callable[[int, int], None]
"""Told the work done and the work in all."""

_BLOCK = 128
_pinned: list[int] = []


def available_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def thread_count() -> int:
    """The pinned count, else OMP_NUM_THREADS (which Snakemake sets), else every core."""
    if _pinned:
        return _pinned[-1]
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return max(1, int(asked)) if asked.isdecimal() else available_cores()


@contextmanager
def pinned_threads(count: int) -> Iterator[None]:
    """Run our loops, the FFTs and every loaded BLAS on `count` threads."""
    _pinned.append(count)
    try:
        with threadpool_limits(count):
            yield
    finally:
        _pinned.pop()


@cache
def _blas() -> ThreadpoolController:
    return ThreadpoolController()


def serial_blas() -> Any:
    """A context for products too small to gain from BLAS threads."""
    return _blas().limit(limits=1)


def map_threads(
    work: Callable[[Item], Result], items: Sequence[Item], progress: Progress | None = None
) -> list[Result]:
    """[work(item) for item in items], spread over the threads."""
    threads = min(thread_count(), len(items))
    pool = ThreadPoolExecutor(max(threads, 1))
    results = []
    with serial_blas():
        try:
            for result in pool.map(work, items) if threads > 1 else map(work, items):
                results.append(result)
                if progress:
                    progress(len(results), len(items))
        finally:
            pool.shutdown(cancel_futures=True)
    return results


def in_blocks(work: Callable[[slice], Array], count: int) -> Array:
    """The results for consecutive blocks of range(count), joined."""
    return np.concatenate(map_threads(work, chunks(count, _BLOCK)))
