"""A parser that is loaded from its kept tables is the one that its grammar gives."""

from pathlib import Path

import pytest
from lark import UnexpectedInput

from relsim_logic.language.syntax import tables

NATIVE = (Path(tables.__file__).parent / "native/grammar.lark").read_text(encoding="utf-8")
RULES = sorted((Path(__file__).parents[2] / "rules").rglob("*.rules"))


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(tables, "_folder", lambda: tmp_path / "kept")
    return tmp_path / "kept"


def outcome(parser, text):
    try:
        tree = parser.parse(text)
    except UnexpectedInput as error:
        return type(error), error.pos_in_stream, getattr(error, "accepts", None), getattr(error, "allowed", None)
    return tree, [(token.type, token.line, token.column) for token in tree.scan_values(bool)]


def test_kept_tables_give_the_same_trees_and_errors(folder):
    built = tables.parser_of(NATIVE, "file")
    (file,) = folder.iterdir()
    loaded = tables._loaded(file)
    assert RULES
    for text in (path.read_text(encoding="utf-8") for path in RULES):
        for variant in (text, text[: len(text) * 2 // 3], text.replace("->", "=>")):
            assert outcome(loaded, variant) == outcome(built, variant)


def test_tables_are_built_once_for_each_grammar(monkeypatch):
    grammars = {word: f'start: WORD\nWORD: "{word}"' for word in "ab"}
    for grammar in grammars.values():
        tables.parser_of(grammar, "start")
    monkeypatch.setattr(tables.Lark, "__init__", None)
    for word, grammar in grammars.items():
        assert tables.parser_of(grammar, "start").parse(word).children == [word]


def test_damaged_tables_are_built_again(folder):
    grammar = 'start: WORD\nWORD: "yes"'
    tables.parser_of(grammar, "start")
    (file,) = folder.iterdir()
    for damaged in (b"", file.read_bytes().replace(b"yes", b"yet")):
        file.write_bytes(damaged)
        assert tables.parser_of(grammar, "start").parse("yes").children == ["yes"]
        assert tables._loaded(file).parse("yes")


def test_a_folder_that_cannot_be_written_only_costs_time(folder):
    folder.write_text("a file in its place")
    assert tables.parser_of('start: WORD\nWORD: "a"', "start").parse("a").children == ["a"]


def test_a_lark_that_cannot_load_tables_only_costs_time(monkeypatch):
    grammar = 'start: WORD\nWORD: "a"'
    tables.parser_of(grammar, "start")
    monkeypatch.delattr(tables.Lark, "_load_from_dict")
    assert tables.parser_of(grammar, "start").parse("a").children == ["a"]
