"""The SPARQL 1.1 property-path tests that are one path over one graph that is not empty."""

import re
from xml.etree import ElementTree

import pyoxigraph

import relsim_logic as rl
from tests.support import shared

NOT_ONE_PATH = {
    **dict.fromkeys(["pp06", "pp07", "pp34", "pp35"], "it asks about named graphs"),
    **dict.fromkeys(
        [
            "zero_or_more_set_start",
            "zero_or_more_set_end",
            "zero_or_one_set_start",
            "zero_or_one_set_end",
            "values_and_path",
        ],
        "its graph is empty, and a node with no edge and no type is not in a graph",
    ),
}
MANIFEST = """PREFIX mf: <http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#>
    PREFIX qt: <http://www.w3.org/2001/sw/DataAccess/tests/test-query#>
    SELECT * { ?case mf:action ?action; mf:result ?result . ?action qt:query ?query
        OPTIONAL { ?action qt:data ?data } }"""
RESULTS = "{http://www.w3.org/2005/sparql-results#}"


def cases(folder):
    store = pyoxigraph.Store()
    store.load(path=folder / "manifest.ttl", base_iri="file:///")
    for row in store.query(MANIFEST):
        files = (row[part] and folder / row[part].value.rpartition("/")[2] for part in ("query", "data", "result"))
        yield row["case"].value.rpartition("#")[2], *files


def term(element):
    return element.text if element.tag.endswith("uri") else f'"{element.text}"'


def test_property_paths():
    ran, answered = [], 0
    for name, query, data, result in cases(shared("data/w3c-property-path")):
        if name in NOT_ONE_PATH:
            continue
        text = re.sub(r"(?m)^\s*#.*", "", query.read_text())
        prefixes = dict(re.findall(r"(?i)prefix\s+(\w*):\s*<(.*?)>", text))
        body = re.sub(
            r"(?<![<\w])(\w*):(\w+)",
            lambda m, known=prefixes: f"<{known[m[1]]}{m[2]}>",
            re.search(r"(?s)\{(.*)\}", text)[1],
        )
        source, path, target = re.fullmatch(r"(?s)\s*(\?\w+|<.*?>)\s*(.*?)\s*(\?\w+|<[^>]*>)[\s.]*", body).groups()
        path = re.sub(r"(?<![\w/#])a(?![\w>])", "<http://www.w3.org/1999/02/22-rdf-syntax-ns#type>", path)
        found = set()
        for *ends, _ in rl.count(rl.Graph.read(data), f"skip({path})", allow_missing=True):
            pairs = list(zip((source, target), ends, strict=True))
            if all(written[0] == "?" or written[1:-1] == node for written, node in pairs):
                found.add(frozenset((written[1:], node) for written, node in pairs if written[0] == "?"))
        tree = ElementTree.parse(result)
        expected = {frozenset((b.get("name"), term(b[0])) for b in row) for row in tree.iter(RESULTS + "result")}
        assert found == expected | {
            frozenset() for answer in tree.iter(RESULTS + "boolean") if answer.text == "true"
        }, name
        ran.append(name)
        answered += bool(found)
    assert len(ran) == 24 and answered > 20
