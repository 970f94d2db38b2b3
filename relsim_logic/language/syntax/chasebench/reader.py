"""A ChaseBench scenario's folder: `dependencies/`, `queries/`, `schema/` and `data/`."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from relsim_logic.base.errors import InputError, notify
from relsim_logic.base.files import read_text
from relsim_logic.base.limits import MAX_TEXT_BYTES
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Invention, Program, Rule, implication
from relsim_logic.language.syntax import validation
from relsim_logic.language.syntax.source import Node, Source

_WORDS = re.compile(r'"[^"]*"|[^\s,()=]+')


def read_scenario(folder: Path) -> Program:
    """Where `data/` or `queries/` has a folder for each size, the program has one of its own for each."""
    if not (folder / "dependencies").is_dir():
        raise InputError(f"{folder} is a folder, but not a ChaseBench scenario: it has no dependencies/")
    rules = [rule for file in _texts(folder / "dependencies") for rule in _rules(file)]
    declared = [
        (name, attributes.count(":"))
        for file in _texts(folder / "schema")
        for name, attributes in re.findall(r"\b(\w+)\s*\{([^{}]*)\}", read_text(file, MAX_TEXT_BYTES))
    ]
    data, queries = folder / "data", folder / "queries"
    dependencies = Program(tuple(rules), declared=tuple(declared))
    shared = _texts(queries)
    sizes = {}
    has_own_rows = any(".csv" in file.suffixes for file in data.glob("*"))
    if data.is_dir() and not has_own_rows and not _folders(data):
        notify(f"{data} has no RELATION.csv and no folder of such files; unpack any archive there")
    for size in sorted({*_folders(queries), *([] if has_own_rows else _folders(data))}):
        by_name = {file.stem: file for file in (*shared, *_texts(queries / size))}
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
    validation.check_program(program)
    return program


def _folders(folder: Path) -> list[str]:
    return [inner.name for inner in folder.glob("*") if inner.is_dir() and not inner.name.startswith(".")]


def _texts(folder: Path) -> list[Path]:
    return sorted(file for file in folder.glob("*") if file.suffix.lower() == ".txt")


def _rules(file: Path) -> list[Rule]:
    source = Source(read_text(file, MAX_TEXT_BYTES), str(file))
    return [_rule(source, clause) for clause in source.parse("chasebench", "file").children]


def _rule(source: Source, clause: Node) -> Rule:
    """The variables that only the head has are invented."""
    sides = [tuple(map(_literal, side.children)) for side in clause.children]
    body, head = sides if clause.data == "forwards" else sides[::-1]
    known = set(p.variables(body))
    invented = tuple(Invention(variable) for variable in p.variables(head) if variable not in known)
    rule = Rule(body, (Head(head, invented),), None, source.place(clause))
    if any(map(p.is_equality, (*body, *head))):
        validation.require_safe(rule)
    return rule


def _literal(token: Node) -> p.Literal:
    words = _WORDS.findall(token)
    return p.equal(*map(_term, words)) if token.type == "EQUALITY" else p.Atom(words[0], tuple(map(_term, words[1:])))


@lru_cache(maxsize=1024)
def _term(word: str) -> p.Term:
    return p.Var(word[1:]) if word[0] == "?" else p.Const(word.strip('"'))
