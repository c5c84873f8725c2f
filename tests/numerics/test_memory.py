import contextlib
import io
import platform
import subprocess
import sys

import numpy as np
import pytest

from aggcoint.numerics import memory
from aggcoint.numerics.runner import Runner
from tests.support import refused

HOST = """
import resource
import numpy as np
from aggcoint.numerics.runner import Runner

def resident():
    return int(open("/proc/self/statm").read().split()[1]) * resource.getpagesize() / 1e6

def draw(rng, size):
    arrays = [np.ones(2**17) for _ in range(8)]
    return (np.zeros(size),)

def faults(job):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    job()
    return resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before

start = resident()
inside = faults(lambda: Runner(0).run(draw, 20, batch=1))
after_run = resident() - start
outside = faults(lambda: [draw(None, 1) for _ in range(20)])
large, small = zip(*((np.ones(2_500_000), np.ones(20_000)) for _ in range(5)))
del large
print(inside / outside, after_run, resident() - start)
"""


def draw(rng, size):
    return (rng.random((size, 100)),)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="measures glibc's heap")
def test_batches_reuse_memory_and_the_host_keeps_none():
    output = subprocess.check_output([sys.executable, "-c", HOST])
    fault_ratio, kept_by_the_run, kept_of_100_mb = map(float, output.split())
    assert fault_ratio < 0.25
    assert kept_by_the_run < 4
    assert kept_of_100_mb < 15


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.setattr(memory, "_ROOT", tmp_path)

    def write(files):
        for name, text in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    return write


@pytest.mark.parametrize(
    ("groups", "limits"),
    [
        ("0::/", {"memory.max": 3_000_000}),
        ("0::/jobs/one", {"jobs/one/memory.max": "max", "jobs/memory.max": 3_000_000}),
        ("0::/a:b", {"a:b/memory.max": 3_000_000, "memory.max": 9_000_000}),
        ("5:cpu:/x\n4:blkio,memory:/slurm", {"memory/slurm/memory.limit_in_bytes": 3_000_000}),
        ("4:memory:/docker/unmounted", {"memory/memory.limit_in_bytes": 3_000_000}),
    ],
)
def test_a_containers_limit_is_heeded(write, groups, limits):
    write({"proc/self/cgroup": groups, "sys/fs/cgroup/other/memory.max": 1})
    assert Runner(0).run(draw, 2000, batch=500)[0].shape == (2000, 100)
    write({f"sys/fs/cgroup/{name}": limit for name, limit in limits.items()})
    with refused("container's memory limit", "at most reps=1250"):
        Runner(0).run(draw, 2000, batch=500)


@pytest.mark.parametrize(("name", "pages"), [("RLIMIT_AS", 900), ("RLIMIT_DATA", 400)])
def test_what_is_left_of_the_processs_limit_is_heeded(write, monkeypatch, name, pages):
    resource = pytest.importorskip("resource")
    limits = {getattr(resource, name): pages * resource.getpagesize() + 3_000_000}
    unlimited = resource.RLIM_INFINITY
    monkeypatch.setattr(
        resource, "getrlimit", lambda kind: (limits.get(kind, unlimited), unlimited)
    )
    write({"proc/self/statm": "900 300 50 1 0 400 0"})
    with refused("process's memory limit", "at most reps=1250"):
        Runner(0).run(draw, 2000, batch=500)


class Log:
    def write(self, text): ...


def closed():
    stream = io.StringIO()
    stream.close()
    return stream


@pytest.mark.parametrize("progress", [None, True])
@pytest.mark.parametrize("stream", [Log(), None, closed()], ids=["log", "none", "closed"])
def test_any_standard_error_will_do(stream, progress):
    with contextlib.redirect_stderr(stream):
        found = Runner(0, progress=progress).run(draw, 6, batch=2)
    np.testing.assert_array_equal(found, Runner(0).run(draw, 6, batch=2))
