"""How much memory a fit may take, and how its batches reuse theirs."""

import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np

_PIECE = 120 * 2**10  # bytes; under the size at which a block gets a mapping of its own
_WORK_SPACE = 24 * 2**20
_ROOT = Path("/")
# By controller in /proc/self/cgroup, which version 2 leaves empty: its folder and its limit.
_CGROUP_FILES = {"": ("", "memory.max"), "memory": ("memory", "memory.limit_in_bytes")}


@contextmanager
def work_space() -> Iterator[None]:
    """Let the arrays that are made and freed inside this block reuse the same memory.

    glibc gives freed memory at the end of its heap back to the system, so each batch would fault
    its temporaries in again. One small array, held beyond a stretch of freed ones, keeps that
    stretch inside the heap. It all goes back when the block ends, and no setting changes.

    The `Runner` does this for every bootstrap. Use it only for other loops over large arrays.
    """
    pieces = []
    with suppress(MemoryError):
        pieces = [np.empty(_PIECE, np.uint8) for _ in range(_WORK_SPACE // _PIECE)]
    del pieces[:-1]
    try:
        yield
    finally:
        pieces.clear()


def _physical_memory() -> float:
    try:
        return float(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    except (AttributeError, ValueError, OSError):  # Windows does not say
        return np.inf


def _read(path: Path) -> str:
    try:
        return path.read_text(errors="replace")
    except OSError:
        return ""


def _process_limit() -> float:
    """What ``ulimit -v`` and ``ulimit -d`` leave, beyond what the process has mapped already."""
    try:
        import resource
    except ImportError:  # Windows
        return np.inf
    pages = _read(_ROOT / "proc/self/statm").split() or ["0"] * 6
    room = np.inf
    for kind, used in [(resource.RLIMIT_AS, pages[0]), (resource.RLIMIT_DATA, pages[5])]:
        if (limit := resource.getrlimit(kind)[0]) != resource.RLIM_INFINITY:
            room = min(room, max(limit - int(used) * resource.getpagesize(), 0))
    return room


def _container_limit() -> float:
    """The lowest limit of this process's control group, and of the groups above it."""
    room = np.inf
    lines = _read(_ROOT / "proc/self/cgroup").splitlines()
    groups = dict(line.split(":", 2)[1:] for line in lines if line.count(":") >= 2)
    for controller, (folder, name) in _CGROUP_FILES.items():
        own = next((path for key, path in groups.items() if controller in key.split(",")), "")
        group = Path(own.strip("/"))
        for level in (group, *group.parents):
            text = _read(_ROOT / "sys/fs/cgroup" / folder / level / name).strip()
            room = min(room, int(text) if text.isdigit() else np.inf)  # "max" is no limit
    return room


def available_memory() -> tuple[float, str]:
    """The most bytes that a fit could get, and what sets that limit."""
    return min(
        (_physical_memory(), "this machine's memory"),
        (_process_limit(), "this process's memory limit"),
        (_container_limit(), "this container's memory limit"),
    )
