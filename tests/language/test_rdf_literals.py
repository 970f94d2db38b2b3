import pytest

import relsim_logic as rl

PREFIXES = "@prefix xsd: <http://www.w3.org/2001/XMLSchema#> . @prefix e: <http://e.org/> ."
# Each literal as a rule says it, and as the data does.
LITERALS = [
    ('"Al"^^xsd:string', '"Al"'),
    ('"Al"@en-GB', "'Al'@en-gb"),
    ('"Al"@en--ltr', '"Al"@en--ltr'),
    ('"10"^^xsd:integer', "10"),
    ('"010"^^<http://www.w3.org/2001/XMLSchema#integer>', "010"),
    ('"true"^^xsd:boolean', "true"),
    ('"3 # m"^^e:length', '"3 # m"^^<http://e.org/length>'),
    (r'"a\"b\n\U0001F600"@en', '"""a"b\n😀"""@en'),
]


@pytest.mark.parametrize("number", range(len(LITERALS)))
def test_a_literal_matches_only_itself_and_prints_back(write, number):
    triples = "".join(f"e:n{at} e:p {literal} .\n" for at, (_, literal) in enumerate(LITERALS))
    graph = rl.Graph.read(write("g.ttl", PREFIXES + triples))
    rules = rl.parse_rules(f"prefix e: <http://e.org/>. (x, e:p, v), v = {LITERALS[number][0]} -> found(x).")
    assert rl.run(rules, graph).rows("found") == [(f"http://e.org/n{number}",)]
    assert rl.parse_rules(str(rules)) == rules


def test_a_literal_may_end_a_rule_and_is_printed_as_turtle():
    text = 'p(x) -> x = "10"^^xsd:integer.'
    assert str(rl.parse_rules(text)).strip() == text


@pytest.mark.parametrize("literal", ['"a"^^date', '"a"^^e:date', '"a"^^<date>', '"a"@1', r'"\q"@en'])
def test_a_faulty_literal_is_refused_at_its_place(relsim, write, literal):
    outcome = relsim("run", write("p.rules", f"\np({literal})."))
    assert outcome.status == 2 and "p.rules:2:3" in outcome.err


def test_a_literal_keeps_its_direction(relsim, write):
    triple = '<http://e/s> <http://e/p> "Hello"@en--ltr .\n'
    assert (
        relsim("convert", write("g.nt", triple), "-o", "-", "--output-format", "nt", "--base", "http://b/").out
        == triple
    )


XML = """<rdf:RDF xmlns:rdf="http://www.w3.org/1999/02/22-rdf-syntax-ns#" xmlns:e="http://e.org/">
<rdf:Description rdf:about="http://e.org/a"><e:p rdf:resource="http://e.org/b"/></rdf:Description></rdf:RDF>"""


@pytest.mark.parametrize(
    "text",
    [
        XML,
        '\ufeff<?xml version="1.0"?>' + XML,
        "# an ontology\nprefix : <http://e.org/> :a :p :b .",
        "<http://e.org/a> <http://e.org/p> <http://e.org/b> .",
    ],
)
def test_an_owl_file_is_xml_or_turtle(relsim, write, text):
    assert "http://e.org/a\thttp://e.org/p\thttp://e.org/b" in relsim("convert", write("g.owl", text), "-o", "-").out


@pytest.mark.parametrize(
    "text",
    [
        "Prefix(:=<http://e.org/>)\nOntology()",
        "Prefix: : <http://e.org/>\nOntology:",
        '<?xml version="1.0"?>\n<Ontology xmlns="http://www.w3.org/2002/07/owl#" ontologyIRI="http://e.org/"/>',
    ],
)
def test_the_syntaxes_of_owl_that_are_not_rdf_are_refused(relsim, write, text):
    outcome = relsim("info", write("g.owl", text))
    assert outcome.status == 2 and "OWL's own" in outcome.err
