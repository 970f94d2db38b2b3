"""The registry's claims, held against what each format really keeps."""

import subprocess
import sys

import pyarrow as pa
import pytest

import relsim_logic as rl
from relsim_logic.data.formats import registry
from relsim_logic.data.formats.registry import Holds
from relsim_logic.data.headers import PAIRS
from relsim_logic.data.reading import read_sheet
from relsim_logic.data.writing import write_table

pytestmark = pytest.mark.filterwarnings("ignore::relsim_logic.Notice")
EDGES = [("urn:a", "urn:knows", "urn:b")]
TRIPLE = "<urn:a> <urn:knows> <urn:b> .\n"
XML = (
    '<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:u="urn:">'
    '<rdf:Description rdf:about="urn:a"><u:knows rdf:resource="urn:b"/></rdf:Description></rdf:RDF>'
)
ONLY_READ = {"rdf": XML, "owl": XML, "nq": TRIPLE, "trig": "{ " + TRIPLE + " }"}


def test_no_two_formats_share_an_extension():
    assert len(registry.BY_EXTENSION) == sum(len(format.extensions) for format in registry.FORMATS)


@pytest.mark.parametrize("extension", [name for name, one in registry.BY_EXTENSION.items() if not one.database_writer])
def test_one_file_keeps_exactly_what_its_format_claims(extension, tmp_path):
    format, path = registry.BY_EXTENSION[extension], tmp_path / f"g.{extension}"
    if Holds.EDGES in format.holds:
        rl.Graph.from_edges(EDGES, types={"urn:a": "urn:T"}, names={"urn:a": "Ann"}).write(path)
    else:
        path.write_text(ONLY_READ[extension])
    alone = path.rename(tmp_path / f"alone.{extension}")  # away from its nodes file
    back = rl.Graph.read(alone, rdf_types=True)
    assert back.edges() == EDGES
    assert (back.info()["types"] == {"urn:T": 1}) == (Holds.TYPES in format.holds)
    assert (back.name("urn:a") == "Ann") == (Holds.NODE_COLUMNS in format.holds)
    if format.opening:
        assert rl.Graph.read(alone.rename(tmp_path / "nameless"), rdf_types=True) == back


@pytest.mark.parametrize("extension", registry.BY_EXTENSION)
@pytest.mark.parametrize("batches", [0, 2])
def test_rows_are_written_exactly_where_the_format_claims_them(extension, batches, tmp_path):
    path, tables = tmp_path / f"t.{extension}", [pa.table({"x": ["a"], "y": ["b"]})] * batches
    if registry.holds(extension, Holds.ROWS):
        write_table(path, ["source", "target"], tables)
        assert read_sheet(path, PAIRS).table.to_pylist() == [{"source": "a", "target": "b"}] * batches
    else:
        with pytest.raises(rl.InputError, match="cannot write this format"):
            write_table(path, ["source", "target"], tables)


def test_reading_text_loads_no_other_reader():
    code = "import sys, relsim_logic as rl; rl.Graph.read('example:bibliography'); print(*sys.modules)"
    modules = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    loaded = {name.rpartition(".")[2] for name in modules if name.startswith("relsim_logic.data.formats.")}
    assert loaded == {"registry", "text", "saved", "saved_rows", "neo4j"}
