"""Outputs spare the inputs and each other, appear whole, and show damage."""

import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import polars
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import zstandard

import relsim_logic as rl
from relsim_logic.base import files
from tests.conftest import EFFORT
from tests.support import graph_of, random_facts

RULES = """
schema s { labels a. }
schema t { labels b. }
mapping m: s -> t { (x, a, y) -> (x, b, y). }
"""
TYPED = rl.Graph.from_edges([("1", "a", "2"), ("3", "a", "2")], types={"1": "t"}, names={"1": "One"})
OTHER = rl.Graph.from_edges([("7", "a", "8")], types={"7": "u"})


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.fixture
def inputs(tmp_path, write):
    for name in ("g.tsv", "g.relsim", "folder/"):
        TYPED.write(f"{tmp_path}/{name}")
    for name in ("r.rules", "rules.tsv", "kept/edges.tsv"):
        write(name, RULES)
    write("among.txt", "1\n3\n")
    write("labels/a.csv", "source,target\n1,2\n")
    write("p.dl", ".decl a(x:symbol, y:symbol)\n.decl edges(x:symbol)\n.output edges\nedges(x) :- a(x, _).")
    write("edges.csv", "1,a,2\n")
    (tmp_path / "soft.tsv").symlink_to("g.tsv")
    (tmp_path / "soft.dot").symlink_to("g.tsv")
    (tmp_path / "hard.tsv").hardlink_to(tmp_path / "g.tsv")
    (tmp_path / "here").symlink_to(".")


@pytest.mark.parametrize(
    "command",
    [
        *(f"count g.tsv a -o {name}" for name in ("g.tsv", "soft.tsv", "hard.tsv", "here/g.tsv", "new/../g.tsv")),
        "count soft.tsv a -o g.tsv",
        "count g.tsv a -o g.nodes.tsv",
        "count g.relsim a --json -o g.relsim",
        "count folder a -o folder/edges.tsv",
        "count folder a -o folder/nodes.tsv",
        "similar g.tsv a/^a --all -o g.tsv",
        "similar g.tsv a/^a --node 1 --among among.txt -o among.txt",
        "convert g.tsv -o g.nodes.tsv",
        "convert folder -o folder/nodes.tsv",
        "convert labels -o labels/a.csv",
        "apply rules.tsv g.tsv -o rules.tsv",
        "apply kept/edges.tsv g.tsv -o kept/",
        "verify r.rules --proof r.rules",
        "verify r.rules --write-inverse r.rules",
        "simplify r.rules --schema s --json -o r.rules",
        "simplify r.rules --schema s -o r.rules",
        "export r.rules --to sql -o r.rules",
        "draw g.tsv -o soft.dot",
        "discover g.tsv -o g.tsv",
        "run p.dl edges.csv -o .",
    ],
)
def test_no_output_replaces_an_input_of_another_kind(relsim, tmp_path, inputs, command):
    before = contents(tmp_path)
    outcome = relsim(*command.split())
    assert outcome.status == 2 and "which this command reads" in outcome.err and contents(tmp_path) == before


def test_a_file_on_standard_input_is_an_input(relsim, tmp_path, inputs, monkeypatch):
    with open(tmp_path / "g.tsv") as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert relsim("count", "-", "a", "-o", "g.tsv").status == 2
    assert rl.Graph.read("g.tsv") == TYPED


@pytest.mark.parametrize("name", ["g.tsv", "g.relsim", "folder/"])
def test_a_graph_may_replace_its_own_source(relsim, inputs, name):
    assert relsim("convert", name, "--undirected", "a", "-o", name).status == 0
    assert rl.Graph.read(name).info() == TYPED.info() | {"edges": 4, "labels": {"a": 4}}


def test_rules_may_be_simplified_in_place(relsim, write):
    write("s.rules", "schema s { labels a. (x, a, y) -> (y, a, x). (y, a, x) -> (x, a, y). }")
    assert relsim("simplify", "s.rules", "-o", "s.rules").status == 0
    assert len(rl.load_rules("s.rules").schema().rules) == 1


def test_two_outputs_do_not_share_a_file(relsim, inputs):
    outcome = relsim("verify", "r.rules", "--proof", "both", "--write-inverse", "./both")
    assert outcome.status == 2 and "two outputs" in outcome.err


@pytest.mark.parametrize(
    "names", [("g.tsv", "g.sif"), ("g.sif", "g.tsv"), ("g.tsv.gz", "g.sif.gz"), ("g.tsv", "g.graphml")]
)
@pytest.mark.parametrize("second", [OTHER, rl.Graph.from_edges([("7", "a", "8")])])
def test_files_of_one_stem_keep_their_own_nodes(tmp_path, names, second):
    TYPED.write(tmp_path / names[0])
    second.write(tmp_path / names[1])
    assert [rl.Graph.read(tmp_path / name) for name in names] == [TYPED, second]


def test_a_sif_file_of_the_first_release_keeps_its_nodes(tmp_path, write):
    write("g.nodes.tsv", "id\ttype\tname\n1\tt\tOne\n")
    sif = write("g.sif", "1\ta\t2\n3\ta\t2\n")
    assert rl.Graph.read(sif) == TYPED
    OTHER.write(tmp_path / "g.tsv")
    assert (rl.Graph.read(sif), rl.Graph.read(tmp_path / "g.tsv")) == (TYPED, OTHER)


@pytest.mark.parametrize(
    "command", ["run p.dl edges.csv -o -", "variations r.rules --schema s -o -", "convert g.tsv -o -/"]
)
def test_a_folder_is_never_called_dash(relsim, inputs, command):
    outcome = relsim(*command.split())
    assert outcome.status == 2 and "standard output" in outcome.err and not Path("-").exists()


def test_a_proof_goes_to_standard_output_for_dash(relsim, inputs):
    outcome = relsim("verify", "r.rules", "--proof", "-")
    assert outcome.status == 0 and outcome.out.startswith("{") and not Path("-").exists()


@pytest.mark.parametrize(
    ("command", "given", "shown"),
    [
        ("convert - -o -", "edges.csv", "1\ta\t2"),
        ("count - a", "edges.csv", "1\t2\t1"),
        ("run p.dl - --show edges", "edges.csv", "1"),
        ("translate - a", "r.rules", "b"),
    ],
)
def test_a_folder_called_dash_is_passed_over(relsim, inputs, monkeypatch, command, given, shown):
    OTHER.write("./-/")
    with open(given) as file:
        monkeypatch.setattr(sys, "stdin", file)
        assert relsim(*command.split()).out.splitlines()[-1] == shown


@pytest.mark.parametrize(("output", "folder"), [("o/", "o/nodes.tsv"), ("o/", "o/edges.tsv"), ("o.tsv", "o.nodes.tsv")])
def test_a_folder_in_a_files_place_is_refused(relsim, tmp_path, output, folder):
    (tmp_path / folder).mkdir(parents=True)
    outcome = relsim("convert", "example:bibliography", "-o", output)
    assert outcome.status == 2 and "folder" in outcome.err and not contents(tmp_path)


@pytest.mark.parametrize("copies_that_fit", [0, 1, 2])
def test_a_folder_on_another_disk_is_replaced_whole_or_kept(tmp_path, monkeypatch, copies_that_fit):
    """As on a bind mount, which shows only when a rename into it fails."""
    folder, copies, rename, copy = tmp_path / "mount", [], os.rename, shutil.copyfile
    OTHER.write(f"{folder}/")

    def rename_within_a_folder(source, target):
        if Path(source).parent != Path(target).parent:
            raise OSError(errno.EXDEV, "Invalid cross-device link")
        rename(source, target)

    def copy_until_full(source, target, **options):
        if len(copies) == copies_that_fit:
            Path(target).write_bytes(b"sou")
            raise OSError(errno.ENOSPC, "No space left on device")
        copies.append(copy(source, target, **options))

    monkeypatch.setattr(files, "_exchange", lambda first, second: False)
    monkeypatch.setattr(os, "rename", rename_within_a_folder)
    monkeypatch.setattr(shutil, "copyfile", copy_until_full)
    if copies_that_fit == 2:
        TYPED.write(f"{folder}/")
    else:
        with pytest.raises(rl.InputError, match="No space"):
            TYPED.write(f"{folder}/")
    assert rl.Graph.read(folder) == (TYPED if copies_that_fit == 2 else OTHER) and len(contents(tmp_path)) == 2


def test_a_full_mount_point_keeps_its_contents(tmp_path):
    (tmp_path / "mount").mkdir()
    mounted = ["unshare", "-rm", "sh", "-c"]
    mount = "mount -t tmpfs -o size=32k none mount"
    if not shutil.which("unshare") or subprocess.run([*mounted, mount], cwd=tmp_path, capture_output=True).returncode:
        pytest.skip("this system lets no test mount a small disk of its own")
    script = f"""{mount}
        "$0" -m relsim_logic convert example:bibliography -o mount/
        "$0" -m relsim_logic generate wsu -o mount/; echo $?; cp -a mount after"""
    done = subprocess.run([*mounted, script, sys.executable], cwd=tmp_path, capture_output=True, text=True)
    assert done.stdout == "2\n" and "No space" in done.stderr
    assert rl.Graph.read(tmp_path / "after") == rl.Graph.read("example:bibliography")
    assert sorted(os.listdir(tmp_path / "after")) == ["edges.tsv", "nodes.tsv"]


@pytest.mark.parametrize("resume", [False, True])
def test_the_second_of_two_overlapping_rankings_is_refused(tmp_path, resume):
    graph, output, refusals = graph_of(random_facts(1)), tmp_path / "all.tsv", []
    first, second = rl.Similarity(graph, "a/^a"), rl.Similarity(graph, "b/^b")
    first.write_all(tmp_path / "alone.tsv")

    def overlap(job, done, total):
        with rl.reporting(lambda *_: None), pytest.raises(rl.InputError, match="another job") as refusal:
            second.write_all(output, resume=resume)
        refusals.append(refusal)

    with rl.reporting(overlap):
        first.write_all(output)
    assert refusals and output.read_bytes() == (tmp_path / "alone.tsv").read_bytes()
    second.write_all(output)
    assert sorted(os.listdir(tmp_path)) == ["all.tsv", "alone.tsv"]


def test_a_ranking_whose_hidden_file_is_damaged_is_not_published(tmp_path):
    def damage(job, done, total):
        (tmp_path / ".all.tsv.resume").write_bytes(b"")

    with rl.reporting(damage), pytest.raises(rl.InputError, match="changed or damaged"):
        rl.Similarity(TYPED, "a/^a").write_all(tmp_path / "all.tsv")
    assert not (tmp_path / "all.tsv").exists()


@pytest.mark.parametrize(
    ("name", "damaged"),
    [(name, name) for name in ("g.parquet", "g.tsv.zst", "g.jsonl.zst", "g.graphml.zst", "g.relsim.zst")]
    + [("g.parquet", "g.nodes.parquet"), ("g.csv.zst", "g.nodes.csv.zst")],
)
def test_a_flipped_bit_gives_a_refusal_or_the_same_graph(tmp_path, name, damaged):
    """One bit of each byte; with a higher effort, all of them."""
    TYPED.write(tmp_path / name)
    whole, refusals = (tmp_path / damaged).read_bytes(), 0
    bits = [bit for bit in range(8 * len(whole)) if EFFORT > 1 or bit % 8 == bit // 8 % 8]
    for bit in bits:
        data = bytearray(whole)
        data[bit // 8] ^= 1 << bit % 8
        (tmp_path / damaged).write_bytes(data)
        try:
            graph = rl.Graph.read(tmp_path / name)
        except rl.InputError:
            refusals += 1
        else:
            assert graph == TYPED and graph.to_arrow("nodes") == TYPED.to_arrow("nodes"), bit
    print(f"{damaged}: {len(bits)} bits, {refusals} refused")
    assert refusals > len(bits) / 2


def test_other_tools_read_our_checksummed_files(tmp_path):
    parquet, packed = tmp_path / "g.parquet", tmp_path / "g.csv.zst"
    TYPED.write(parquet)
    TYPED.write(packed)
    assert zstandard.get_frame_parameters(packed.read_bytes()).has_checksum
    assert polars.read_parquet(parquet).rows() == TYPED.edges()
    for path in (parquet, packed):
        assert duckdb.sql(f"select columns(*)::text from '{path}'").fetchall() == TYPED.edges()


def test_files_without_our_checksums_are_read(tmp_path, write):
    TYPED.write(tmp_path / "g.parquet")
    pq.write_table(pq.read_table(tmp_path / "g.parquet", page_checksum_verification=True)[:1], tmp_path / "cut.parquet")
    duckdb.sql(f"copy (from '{tmp_path}/cut.parquet') to '{tmp_path}/duck.parquet'")
    write("plain.tsv.zst", pa.compress(b"1\ta\t2\n", "zstd", asbytes=True))
    for name in ("cut.parquet", "duck.parquet", "plain.tsv.zst"):
        assert rl.Graph.read(tmp_path / name).edges() == [("1", "a", "2")]


@pytest.mark.parametrize("literal", ['"Hello"@en--ltr', '"x"@ar-eg--rtl', r'"\u007F\u0001\n"', r'"\uFFFE\uFFFF"'])
def test_a_literal_is_written_as_it_was_read(relsim, write, literal):
    line = f"<http://e/s> <http://e/p> {literal} .\n"
    assert relsim("convert", write("g.nt", line), "-o", "-", "--output-format", "nt", "--base", "http://b/").out == line


def test_nested_folders_are_made_beside_other_files(tmp_path):
    (tmp_path / "other").write_text("kept")
    with files.atomic_folder(tmp_path) as folder:
        (folder / "a/b").mkdir(parents=True)
        (folder / "a/b/c.csv").write_text("new")
    assert (tmp_path / "a/b/c.csv").read_text() == "new" and (tmp_path / "other").read_text() == "kept"
