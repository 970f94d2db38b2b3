import psutil
import pytest

from relsim_logic.base import memory

GB = 1 << 30
TREES = {
    "version 2, limited above the process's group": (
        "0::/jobs/one\n",
        {
            "jobs/one/memory.max": "max\n",
            "jobs/one/memory.current": GB,
            "jobs/memory.max": 4 * GB,
            "jobs/memory.current": 3 * GB,
            "jobs/memory.stat": f"anon {GB}\nactive_file {GB}\ninactive_file {GB}\n",
        },
        [3 * GB],
    ),
    "version 2, in a container": ("0::/\n", {"memory.max": 2 * GB, "memory.current": GB}, [GB]),
    "version 1, with the host's path": (
        "5:cpu,cpuacct:/docker/1f\n4:memory:/docker/1f\n0::/\n",
        {
            "memory/memory.limit_in_bytes": 8 * GB,
            "memory/memory.usage_in_bytes": 7 * GB,
            "memory/memory.stat": f"inactive_file 1\ntotal_inactive_file {GB}\n",
        },
        [2 * GB],
    ),
    "no limit": ("0::/user\n", {"user/memory.max": "max\n"}, []),
}


@pytest.mark.parametrize("name", TREES)
def test_the_room_in_a_cgroup_is_its_limit_less_what_cannot_be_freed(write, tmp_path, name):
    membership, tree, expected = TREES[name]
    write("proc/self/cgroup", membership)
    for path, content in tree.items():
        write(f"sys/fs/cgroup/{path}", str(content))
    assert list(memory.rooms_in_cgroups(tmp_path)) == expected


def test_a_system_without_cgroups_has_no_such_room(tmp_path):
    assert not list(memory.rooms_in_cgroups(tmp_path))


def test_what_is_available_is_the_kernels_estimate_or_else_psutils(tmp_path, monkeypatch):
    machine = psutil.virtual_memory()._replace(available=GB)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: machine)
    assert memory.available_bytes(tmp_path) == GB
    (tmp_path / "proc").mkdir()
    (tmp_path / "proc/meminfo").write_text("MemFree:          7 kB\nMemAvailable:     300 kB\n")
    assert memory.available_bytes(tmp_path) == 300 * 1024


def test_the_least_room_counts(monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda root: GB // 2)
    for room, expected in [(GB, GB // 2), (GB // 4, GB // 4), (-1, 64 << 20)]:
        monkeypatch.setattr(memory, "rooms_in_cgroups", lambda root, room=room: [room])
        assert memory.free_bytes() == expected
