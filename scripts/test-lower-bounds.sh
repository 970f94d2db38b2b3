#!/usr/bin/env bash
# Run the tests with each dependency at the lowest version that pyproject.toml allows.
# Arguments go to pytest. PYTHON should be the oldest supported Python, since old releases have no wheels for new ones.
set -euo pipefail
cd "$(dirname "$0")/.."
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT

"${PYTHON:-python3}" -m venv "$scratch/venv"
python="$scratch/venv/bin/python"
"$python" - >"$scratch/lowest.txt" <<'END'
import re
import tomllib

with open("pyproject.toml", "rb") as file:
    project = tomllib.load(file)["project"]
extras = project["optional-dependencies"]
for_users = [one for name, extra in extras.items() if name not in ("test", "bench", "dev") for one in extra]
for requirement in project["dependencies"] + for_users:
    if bound := re.match(r"([\w.-]+)(?:\[.*\])?>=([\w.]+)", requirement):
        print(f"{bound[1]}=={bound[2]}")
END
cat "$scratch/lowest.txt"
"$python" -m pip install -q --no-compile --constraint "$scratch/lowest.txt" -e '.[test]'
"$python" -m pytest -q "$@"
