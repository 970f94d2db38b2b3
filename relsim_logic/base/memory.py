"""How much memory is free: the least of what the machine, the container and the process's own cap leave."""

from __future__ import annotations

import re
import sys
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath
from typing import NamedTuple

_LEAST_ROOM = 64 << 20  # a process that is running can do small jobs, however full its container looks


class _Version(NamedTuple):
    """What one version of Linux's control groups calls its files, and the lines of `memory.stat` for cached files."""

    mount: str
    limit: str
    usage: str
    cached: tuple[str, ...]


_VERSION_1 = _Version(
    "memory", "memory.limit_in_bytes", "memory.usage_in_bytes", ("total_active_file", "total_inactive_file")
)
_VERSION_2 = _Version("", "memory.max", "memory.current", ("active_file", "inactive_file"))


def free_bytes() -> int:
    rooms = [available_bytes(Path("/")), *rooms_in_cgroups(Path("/"))]
    if sys.platform != "win32":
        import resource

        cap = resource.getrlimit(resource.RLIMIT_AS)[0]
        if cap != resource.RLIM_INFINITY:
            import psutil

            rooms.append(cap - psutil.Process().memory_info().vms)
    return max(min(rooms), _LEAST_ROOM)


def available_bytes(root: Path) -> int:
    """Linux's own estimate, where there is one: importing psutil to read it would slow every command's start."""
    with suppress(OSError):
        if found := re.search(rb"^MemAvailable: +([1-9]\d*) kB", (root / "proc/meminfo").read_bytes(), re.MULTILINE):
            return int(found[1]) * 1024
    import psutil

    return int(psutil.virtual_memory().available)


def rooms_in_cgroups(root: Path) -> Iterator[int]:
    """What is left in the process's control group and in each above it, since any of them may set a limit."""
    try:
        memberships = (root / "proc/self/cgroup").read_text(errors="surrogateescape").splitlines()
    except OSError:
        return
    for membership in memberships:
        _, controllers, path = membership.split(":", 2)
        if controllers and "memory" not in controllers.split(","):
            continue
        version = _VERSION_1 if controllers else _VERSION_2
        group = PurePosixPath(path.lstrip("/"))
        # In a container the path may be the host's. Then only the top exists, and it is the container's own group.
        for level in (group, *group.parents):
            with suppress(OSError, ValueError):  # no such group, or the limit is "max"
                yield _room(root / "sys/fs/cgroup" / version.mount / level, version)


def _room(group: Path, version: _Version) -> int:
    limit = int((group / version.limit).read_text())
    used = 0
    with suppress(OSError):
        used = int((group / version.usage).read_text())
        counts = dict(line.split() for line in (group / "memory.stat").read_text().splitlines())
        used -= sum(int(counts.get(name, 0)) for name in version.cached)  # the kernel gives these up on demand
    return limit - max(used, 0)
