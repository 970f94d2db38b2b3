"""Nemo's and Soufflé's own tests, from their archives."""

import tarfile

from benchmarks import nemo_suite, souffle_suite
from benchmarks.harness import require, scratch, shared


def _run(suite, archive):
    print(f"\nThe tests in {archive}\n", flush=True)
    with scratch() as folder, tarfile.open(shared(f"data/{archive}")) as tests:
        tests.extractall(folder, filter="data")
        require(suite.main(folder) == 0, archive)


def main():
    _run(nemo_suite, "nemo-tests.tar.gz")
    _run(souffle_suite, "souffle-tests.tar.gz")
