"""A PostgreSQL server of the tests' own. It listens only on a socket in a private folder.

`tests/conftest.py` offers the fixtures to every test. Ask for `postgres`, and call it for each empty database:

    def test_something(postgres):
        address = postgres()
"""

import itertools
import os
import shutil
import signal
import subprocess
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import quote

import pytest

PASSWORD = "s3cret-of-the-tests"
_SECONDS_TO_START = 60


def programs():
    """The folder of `initdb` and `postgres`. Debian keeps them off the PATH."""
    on_path = shutil.which("initdb")
    candidates = [Path(on_path).resolve()] if on_path else []
    candidates += sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"), reverse=True)
    return next((file.parent for file in candidates if file.with_name("postgres").exists()), None)


class Server:
    def __init__(self, folder):
        self.folder, self._numbers = folder, itertools.count()
        self._made = []

    def address(self, database, user="tester", password=PASSWORD):
        return f"postgresql://{user}:{password}@{quote(str(self.folder), safe='')}:5432/{database}"

    def new_database(self):
        name = f"test{next(self._numbers)}"
        execute(self.address("postgres"), f'CREATE DATABASE "{name}"')
        self._made.append(name)
        return self.address(name)

    def drop_databases(self):
        """Each is hundreds of files, which are quick to remove only until they reach the disk."""
        while self._made:
            execute(self.address("postgres"), f'DROP DATABASE IF EXISTS "{self._made.pop()}" WITH (FORCE)')


def execute(address, script):
    """Run SQL with nothing but the driver, and give the rows of its last statement."""
    import psycopg

    with psycopg.connect(address, autocommit=True) as connection:
        cursor = connection.execute(script)
        while cursor.nextset():
            pass
        return cursor.fetchall() if cursor.description else None


def _account(folder):
    """PostgreSQL refuses to run as root, so root hands the folder to `nobody`."""
    if os.geteuid():
        return {}
    import pwd

    nobody = pwd.getpwnam("nobody")
    os.chown(folder, nobody.pw_uid, nobody.pw_gid)
    return {"user": nobody.pw_uid, "group": nobody.pw_gid, "extra_groups": []}


def _wait_for(server, process, log):
    import psycopg

    for _ in range(_SECONDS_TO_START * 20):
        try:
            return execute(server.address("postgres"), "SELECT 1")
        except psycopg.OperationalError:
            if process.poll() is not None:
                break
            time.sleep(0.05)
    pytest.fail(f"PostgreSQL did not start:\n{log.read_text()}")


@pytest.fixture(scope="session")
def postgres_server():
    pytest.importorskip("psycopg", reason="the 'postgresql' extra is not installed")
    if programs() is None:
        pytest.skip("no PostgreSQL server is installed: initdb is not on the PATH, nor under /usr/lib/postgresql")
    with running_server() as server:
        yield server


@contextmanager
def running_server():
    binaries = programs()
    # Not under pytest's folder: `nobody` cannot enter that, and the path of a socket must be short.
    with tempfile.TemporaryDirectory(prefix="relsim-pg-", dir="/tmp") as name:
        folder = Path(name)
        data, log, secret = folder / "data", folder / "log", folder / "password"
        secret.write_text(PASSWORD)
        secret.chmod(0o644)
        how = {"cwd": folder, "stderr": subprocess.STDOUT, **_account(folder)}
        options = ["-U", "tester", "-A", "scram-sha-256", "--pwfile", secret, "-E", "UTF8", "--no-locale", "--no-sync"]
        made = subprocess.run([binaries / "initdb", "-D", data, *options], stdout=subprocess.PIPE, text=True, **how)
        assert made.returncode == 0, made.stdout
        command = [binaries / "postgres", "-D", data, "-k", folder, "-p", "5432", "-F", "-c", "listen_addresses="]
        with log.open("w") as output, subprocess.Popen(command, stdout=output, **how) as process:
            try:
                server = Server(folder)
                _wait_for(server, process, log)
                yield server
            finally:
                process.send_signal(signal.SIGQUIT)  # without a last checkpoint


@pytest.fixture
def postgres(postgres_server):
    """Each call makes an empty database, and gives its address."""
    yield postgres_server.new_database
    postgres_server.drop_databases()
