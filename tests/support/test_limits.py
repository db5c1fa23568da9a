import math
import os
import subprocess
import sys

import pytest

from mobnet._support import cgroups
from mobnet._support.memory import total_memory
from mobnet._support.threads import usable_cores

V2 = "30 23 0:26 / /sys/fs/cgroup rw shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1 = """\
31 25 0:27 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory
32 25 0:28 {0} /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct
33 25 0:29 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw"""
MACHINES = {
    "container, v2": ("0::/", V2, {"memory.max": 10**8, "cpu.max": "50000 100000"}),
    "slurm, v2": (
        "0::/slurm/job/step",
        V2,
        {
            "slurm/job/memory.max": 10**8,
            "slurm/job/step/memory.max": "max",
            "slurm/other/memory.max": 1,
            "slurm/cpu.max": "50000 100000",
            "slurm/job/cpu.max": "400000 100000",
            "slurm/job/step/cpu.max": "max 100000",
        },
    ),
    "slurm, v1": (
        "5:cpuset:/other\n4:memory:/job/step\n3:cpu,cpuacct:/job\n0::/",
        V1.format("/"),
        {
            "memory/job/memory.limit_in_bytes": 10**8,
            "memory/job/step/memory.limit_in_bytes": 2**63 - 4096,
            "cpu,cpuacct/cpu.cfs_quota_us": -1,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
            "cpu,cpuacct/job/cpu.cfs_quota_us": 50000,
            "cpu,cpuacct/job/cpu.cfs_period_us": 100000,
        },
    ),
    "container, v1": (
        "4:memory:/docker/a\n3:cpu,cpuacct:/docker/a",
        V1.format("/docker/a"),
        {
            "memory/memory.limit_in_bytes": 10**8,
            "cpu,cpuacct/cpu.cfs_quota_us": 50000,
            "cpu,cpuacct/cpu.cfs_period_us": 100000,
        },
    ),
}


@pytest.mark.parametrize("name", MACHINES)
def test_the_tightest_group_above_the_process_binds_it(name, tmp_path, monkeypatch):
    own, mounts, limits = MACHINES[name]
    files = {f"sys/fs/cgroup/{path}": text for path, text in limits.items()}
    for path, text in (files | {"proc/self/cgroup": own, "proc/self/mountinfo": mounts}).items():
        (tmp_path / path).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / path).write_text(f"{text}\n")
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    assert (total_memory(), cgroups.cpu_limit(), usable_cores()) == (10**8, 0.5, 1)


def test_no_groups_no_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(cgroups, "_ROOT", tmp_path)
    assert cgroups.memory_limit() == cgroups.cpu_limit() == math.inf
    assert 1 <= usable_cores() <= os.cpu_count()


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces it.")
def test_under_ulimit_what_passes_fits_and_the_rest_is_refused():
    script = """
import resource
from mobnet._support.memory import require_memory, total_memory
resource.setrlimit(resource.RLIMIT_AS, (2**31, 2**31))
bytes(int(0.8 * total_memory()))
require_memory(2e9, "This", "")
"""
    ended = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert "InputError: This would need about 2.0 GB" in ended.stderr


def test_an_unknown_memory_is_not_guessed(monkeypatch):
    known = total_memory()
    monkeypatch.delattr("os.sysconf")
    assert total_memory() >= known
