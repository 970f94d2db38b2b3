import shutil
import subprocess
import sys

import pytest

import relsim_logic as rl


@pytest.fixture
def scenario(write, tmp_path):
    write("s/dependencies/s.st-tgds.txt", "visit(?p, ?d) -> seen(?p, ?d, ?when) .")
    for size, doctor, rows in [("10k", "d1", "a,d1\nb,d2\n"), ("100k", "d2", "a,d1\nc,d2\nd,d2\n")]:
        write(f"s/data/{size}/visit.csv", rows)
        write(f"s/queries/{size}/q01.txt", f'q01(?p) <- seen(?p, "{doctor}", ?when) .')
    return tmp_path / "s"


def answers(scenario, data=None):
    return rl.run(rl.load_rules(scenario), data).rows("q01")


def test_the_data_chooses_the_queries(scenario):
    assert answers(scenario, scenario / "data/10k") == [("a",)]
    assert answers(scenario, f"{scenario}/data/100k/") == [("c",), ("d",)]


def test_a_size_is_never_guessed(scenario):
    for data in (None, scenario / "data", {"visit": [("a", "d1")]}):
        with pytest.raises(rl.InputError, match="100k, 10k"):
            answers(scenario, data)


@pytest.mark.parametrize("removed", [["data/10k"], ["data/10k", "queries/10k"]])
def test_the_only_size_with_data_is_taken(scenario, removed):
    for folder in removed:
        shutil.rmtree(scenario / folder)
    assert answers(scenario) == [("c",), ("d",)]


def test_all_sizes_may_share_their_queries(scenario):
    (scenario / "queries/100k/q01.txt").rename(scenario / "queries/q01.txt")
    shutil.rmtree(scenario / "queries/10k")
    assert answers(scenario, scenario / "data/10k") == [("b",)]
    assert answers(scenario, {"visit": [("z", "d2")]}) == [("z",)]


def test_a_scenario_loads_nothing_that_it_does_not_need(tmp_path):
    for name, text in [("dependencies/d.txt", "e(?x,?y) -> e(?y,?x), f(?x,?z) ."), ("data/e.csv", "a,b\n")]:
        (tmp_path / name).parent.mkdir()
        (tmp_path / name).write_text(text)
    code = "import sys, relsim_logic as rl; print(rl.run(rl.load_rules(sys.argv[1])).sizes['f'], *sys.modules)"
    done = subprocess.run([sys.executable, "-c", code, tmp_path], capture_output=True, text=True, check=True)
    size, *modules = done.stdout.split()
    assert size == "2"
    assert not {"lark", "numba", "pyarrow.compute", "relsim_logic.data.reading"}.intersection(modules)
