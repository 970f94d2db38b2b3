"""A ChaseBench scenario's folder: `dependencies/`, `queries/`, `schema/` and `data/`."""

import re
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

from relsim_logic.base.errors import InputError
from relsim_logic.base.files import read_text
from relsim_logic.base.limits import MAX_TEXT_BYTES
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Invention, Program, Rule, implication
from relsim_logic.language.syntax import validation
from relsim_logic.language.syntax.source import Node, Source

_WORDS = re.compile(r'"[^"]*"|[^\s,()=]+')


def read_scenario(folder: Path) -> Program:
    if not (folder / "dependencies").is_dir():
        raise InputError(f"{folder} is a folder, but not a ChaseBench scenario: it has no dependencies/")
    rules = [rule for file in _texts(folder / "dependencies") for rule in _rules(file)]
    queries = _texts(folder / "queries")
    for file in queries:
        for rule in _rules(file):
            answer = p.Atom(file.stem, rule.heads[0].atoms[0].terms if rule.heads else ())
            rules.append(replace(implication(rule.body, answer), place=rule.place))
            validation.require_safe(rules[-1])
    declared = [
        (name, attributes.count(":"))
        for file in _texts(folder / "schema")
        for name, attributes in re.findall(r"\b(\w+)\s*\{([^{}]*)\}", read_text(file, MAX_TEXT_BYTES))
    ]
    data = str(folder / "data") if (folder / "data").is_dir() else None
    program = Program(tuple(rules), tuple(file.stem for file in queries), (), tuple(declared), data=data)
    validation.check_program(program)
    return program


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
