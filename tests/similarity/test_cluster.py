import os
import re
import signal
import subprocess
import sys

import pytest
from distributed import Client

import relsim_logic as rl
from tests.support import catalogue

PATTERN = "^covers/offers/^offers/covers"


def dask(*arguments, folder):
    command = [sys.executable, "-m", "dask", *arguments, "--host", "127.0.0.1", "--no-dashboard"]
    command += ["--dashboard-address", "127.0.0.1:0"]
    return subprocess.Popen(command, cwd=folder, stderr=subprocess.PIPE, text=True)


@pytest.fixture
def started(tmp_path):
    """A scheduler's address, and the processes of its two workers."""
    running = [dask("scheduler", "--port", "0", folder=tmp_path)]
    try:
        address = next(found[1] for line in running[0].stderr if (found := re.search(r"Scheduler at:\s+(\S+)", line)))
        running += [dask("worker", address, "--nthreads", "1", "--no-nanny", folder=tmp_path) for _ in range(2)]
        with Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=60)
        yield address, running[1:]
    finally:
        for process in running:
            process.kill()
            process.communicate()


def test_a_cluster_gives_one_processs_output_even_when_a_worker_is_killed(started, relsim, tmp_path):
    (address, workers), graph, mapping = started, rl.generate("wsu"), catalogue()["wsu/WSUC2ALCH"]
    graph.write(tmp_path / "g.relsim")
    for arguments in (
        ["similar", "g.relsim", "teaches/^teaches", "--all"],
        ["similar", "g.relsim", PATTERN, "--all", "--rules", "example:wsu", "--schema", "wsu", "--expand"],
        ["robustness", "example:wsu", "g.relsim", PATTERN, "--methods", "relsim,pathsim,rwr"],
    ):
        alone, spread = relsim(*arguments), relsim(*arguments, "--scheduler", address)
        assert (spread.status, spread.out) == (0, alone.out) and alone.out.count("\n") > 3

    def kill_one_midway(job, done, total):
        if 0 < done < total / 2 and workers[0].poll() is None:
            os.kill(workers[0].pid, signal.SIGKILL)
            workers[0].wait()

    peers = rl.Similarity(rl.apply(mapping, graph), "teaches/covers/^covers/^teaches", "rwr", via=mapping)
    with rl.cluster(address) as client, rl.reporting(kill_one_midway):
        spread = peers.top_all(client=client)
    assert spread == peers.top_all() and workers[0].returncode == -signal.SIGKILL


def test_local_workers_listen_on_loopback_alone():
    import psutil

    peers = rl.Similarity(rl.Graph.read("example:bibliography"), "writes/^writes")
    with rl.cluster(workers=2) as client:
        assert peers.top_all(client=client) == peers.top_all()
        ours = [psutil.Process(), *psutil.Process().children(recursive=True)]
        listening = {one.laddr.ip for process in ours for one in process.net_connections() if one.status == "LISTEN"}
        assert listening == {"127.0.0.1"}
