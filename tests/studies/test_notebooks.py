import json

import pandas as pd
import pytest

from tests.manual import shell
from tests.support import ROOT, shared


@pytest.mark.parametrize(
    ("name", "folders", "kind"),
    [
        ("films", {"MOVIELENS": "movielens"}, "movie:"),
        ("drugs", {"HETIONET": "hetionet", "TREATS": "links/treats"}, "Disease::"),
    ],
)
def test_a_notebook_goes_from_published_files_to_an_evaluated_ranking(tmp_path, name, folders, kind):
    variables = {variable: str(shared(f"data/{folder}")) for variable, folder in folders.items()}
    if name == "films":  # the first users' ratings are enough, and take a fraction of the time
        whole = shared("data/movielens")
        pd.read_csv(whole / "ratings.csv.gz", nrows=12_000).to_csv(tmp_path / "ratings.csv", index=False)
        (tmp_path / "movies.csv.gz").symlink_to(whole / "movies.csv.gz")
        variables["MOVIELENS"] = str(tmp_path)
    cells = json.loads((ROOT / f"examples/{name}.ipynb").read_text())["cells"]
    code = ["".join(cell["source"]) for cell in cells if cell["cell_type"] == "code"]
    last = "import json; print(json.dumps([result.to_dict(), [answer.node for answer in ranking]]))"
    (tmp_path / "cells.py").write_text("\n".join([*code, last]))
    done = shell("python cells.py", tmp_path, **variables)
    assert done.returncode == 0, done.stderr
    result, nodes = json.loads(done.stdout.splitlines()[-1])
    assert result["filtered"]["auroc"] > result["baseline"]["auroc"] and (tmp_path / f"{name}.png").exists()
    assert len(nodes) == 10 and all(node.startswith(kind) for node in nodes)
