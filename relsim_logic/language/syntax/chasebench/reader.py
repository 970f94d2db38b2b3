"""A ChaseBench scenario's folder: `dependencies/`, `queries/`, `schema/` and `data/`."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from relsim_logic.base.errors import InputError, Place, notify
from relsim_logic.base.files import read_text
from relsim_logic.base.limits import MAX_TEXT_BYTES
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Invention, Program, Rule, implication
from relsim_logic.language.syntax import validation

_WORDS = re.compile(r'"[^"]*"|[^\s,()=]+')
# The grammar's atoms, and its clauses that have nothing else.
_TERM = r'(?:"[^"\n]*+"|\??\w(?:[\w@]|[-.:](?=\w))*+)'
_ATOM = re.compile(rf"\w++\s*+\(\s*+(?:{_TERM}(?:\s*+,\s*+{_TERM})*+)?\s*+\)")
_SIDE = rf"{_ATOM.pattern}(?:\s*+,\s*+{_ATOM.pattern})*+"
_CLAUSE = re.compile(rf"\s*+(?P<left>{_SIDE})\s*+(?P<arrow>->|<-)\s*+(?P<right>{_SIDE})\s*+\.")


def read_scenario(folder: Path) -> Program:
    """Where `data/` or `queries/` has a folder for each size, the program has one of its own for each."""
    if not (folder / "dependencies").is_dir():
        raise InputError(f"{folder} is a folder, but not a ChaseBench scenario: it has no dependencies/")
    rules = [rule for file in _text_files(folder / "dependencies") for rule in _rules(file)]
    declared = [
        (name, attributes.count(":"))
        for file in _text_files(folder / "schema")
        for name, attributes in re.findall(r"\b(\w+)\s*\{([^{}]*)\}", read_text(file, MAX_TEXT_BYTES))
    ]
    data, queries = folder / "data", folder / "queries"
    dependencies = Program(tuple(rules), declared=tuple(declared))
    shared = _text_files(queries)
    sizes = {}
    has_own_rows = any(".csv" in file.suffixes for file in data.glob("*"))
    if data.is_dir() and not has_own_rows and not _folders(data):
        notify(f"{data} has no RELATION.csv and no folder of such files; unpack any archive there")
    size_names = set(_folders(queries))
    if not has_own_rows:
        size_names.update(_folders(data))
    for size in sorted(size_names):
        by_name = {file.stem: file for file in (*shared, *_text_files(queries / size))}
        sizes[size] = _completed(dependencies, list(by_name.values()), data if has_own_rows else data / size)
    if len(sizes) == 1:
        return sizes.popitem()[1]
    return replace(_completed(dependencies, shared, data), sizes=sizes)


def _completed(dependencies: Program, queries: list[Path], data: Path) -> Program:
    rules = list(dependencies.rules)
    for file in queries:
        for rule in _rules(file):
            answer = p.Atom(file.stem, rule.heads[0].atoms[0].terms if rule.heads else ())
            rules.append(replace(implication(rule.body, answer), place=rule.place))
            validation.require_safe(rules[-1])
    names = tuple(file.stem for file in queries)
    program = replace(dependencies, rules=tuple(rules), queries=names, data=str(data) if data.is_dir() else None)
    validation.relation_arities(program)
    return program


def _folders(folder: Path) -> list[str]:
    return [inner.name for inner in folder.glob("*") if inner.is_dir() and not inner.name.startswith(".")]


def _text_files(folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob("*") if file.suffix.lower() == ".txt")


def _rules(file: Path) -> list[Rule]:
    text = read_text(file, MAX_TEXT_BYTES)
    rules = _rules_of_atoms(text, str(file))
    return _parsed_rules(text, str(file)) if rules is None else rules


def _rules_of_atoms(text: str, name: str) -> list[Rule] | None:
    """The rules of a text without equalities and without faults, which most are. The parser is far slower."""
    rules = []
    line, previous_start, at = 1, 0, 0
    while clause := _CLAUSE.match(text, at):
        start, at = clause.start("left"), clause.end()
        line += text.count("\n", previous_start, start)
        previous_start = start
        column = start - text.rfind("\n", 0, start)
        place = Place(name, line, column, text)
        left, right = (tuple(map(_atom, _ATOM.findall(clause[side]))) for side in ("left", "right"))
        rules.append(_rule(left, right, place) if clause["arrow"] == "->" else _rule(right, left, place))
    return None if text[at:].strip() else rules


def _parsed_rules(text: str, name: str) -> list[Rule]:
    from relsim_logic.language.syntax.source import Source

    source, rules = Source(text, name), []
    for clause in source.parse("chasebench", "file").children:
        sides = [
            tuple(_equality(token) if token.type == "EQUALITY" else _atom(token) for token in side.children)
            for side in clause.children
        ]
        body, head = sides if clause.data == "forwards" else sides[::-1]
        rules.append(_rule(body, head, source.place(clause)))
        if any(map(p.is_equality, (*body, *head))):
            validation.require_safe(rules[-1])
    return rules


def _rule(body: tuple[p.Literal, ...], head: tuple[p.Literal, ...], place: Place) -> Rule:
    """The variables that only the head has are invented."""
    known = {term.name for literal in body for term in literal.terms if type(term) is p.Var}
    new = {term.name: term for one in head for term in one.terms if type(term) is p.Var and term.name not in known}
    return Rule(body, (Head(head, tuple(map(_invention, new.values()))),), None, place)


def _atom(text: str) -> p.Atom:
    relation, _, arguments = text.partition("(")
    return p.Atom(relation.rstrip(), _terms(arguments))


def _equality(text: str) -> p.Literal:
    return p.equal(*_terms(text))


@lru_cache(maxsize=1024)
def _terms(text: str) -> tuple[p.Term, ...]:
    return tuple(p.Var(word[1:]) if word[0] == "?" else p.Const(word.strip('"')) for word in _WORDS.findall(text))


_invention = lru_cache(maxsize=1024)(Invention)  # scenarios use the same few variables in thousands of rules
