"""Text to model, with errors that show the line, a caret and a hint."""

from __future__ import annotations

import re
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from relsim_logic.base import resources
from relsim_logic.base.errors import InputError, did_you_mean
from relsim_logic.base.files import FilePath, is_folder, read_text
from relsim_logic.base.limits import MAX_TEXT_BYTES
from relsim_logic.language.patterns import Aggregate, Atom, Call, Const, Label, Pattern, Reverse, Var, chain
from relsim_logic.language.rules import Rule, RuleFile, Schema

if TYPE_CHECKING:
    from relsim_logic.language.syntax.source import Source

_STEP = r"\^?[A-Za-z]\w*(-\w+)*"
_SIMPLE = re.compile(rf"{_STEP}(/{_STEP})*", re.ASCII)
_TEXT_OR_COMMENT = re.compile(r'"(?:[^"\\\n]|\\.)*"|<(?!->)[^\s<>"]+>|#[^\n]*')
_DECLARES_COLUMNS = re.compile(r'[{.]\s*(table|properties)\s+[\w":-]+\s*\(')
_DIALECTS = {".lp": "clingo", ".rls": "nemo"}
_LITERALS = ("call", "path", "negation", "comparison")


def parse_pattern(text: str | Pattern, prefixes: Mapping[str, str] | None = None) -> Pattern:
    """Read a pattern such as `writes/^writes`. `prefixes` spells out names such as `ex:knows`."""
    if isinstance(text, Pattern):
        return text
    if not isinstance(text, str):
        raise InputError(f"expected one pattern, as text, and not a {type(text).__name__}")
    if not prefixes and _SIMPLE.fullmatch(text):  # building the parser would take longer than most queries
        steps = [Reverse(Label(step[1:])) if step[0] == "^" else Label(step) for step in text.split("/")]
        return chain(steps)
    from relsim_logic.language.syntax.native.expressions import Expressions
    from relsim_logic.language.syntax.source import Source

    source = Source(text, "pattern")
    return Expressions(source, prefixes).pattern(source.parse("native", "pattern"))


def parse_statement(text: str, prefixes: Mapping[str, str] | None = None, schema: Schema | None = None) -> list[Rule]:
    """Read one statement, with or without its full stop. It may name the schema's tables and properties.

    A `key`, an `fd` or a `foreign` gives the rule that it stands for.
    """
    from relsim_logic.language.syntax.native.declarations import Declarations
    from relsim_logic.language.syntax.native.statements import Statements
    from relsim_logic.language.syntax.source import Source

    schema = schema or Schema("")
    source = Source(_with_full_stop(text), "rule", schema.has_columns)
    statements, tree = Statements(source, prefixes), source.parse("native", "claim")
    if tree.data == "rule":
        return statements.rules(tree, schema.table, schema.table)
    if not schema.name:
        raise source.error(tree, "key, fd and foreign need a schema", "for a program, write the rule out")
    return [schema.rule_of(Declarations(statements, schema).shorthand(tree))]


def parse_fact(text: str, prefixes: Mapping[str, str] | None = None) -> Atom:
    """Read one atom. A fact has no variables, so a bare name is a constant here."""
    from relsim_logic.language.syntax.native.expressions import Expressions
    from relsim_logic.language.syntax.source import Source

    source = Source(_with_full_stop(text.strip()), "fact")
    tree = source.parse("native", "rule")
    literals = [Expressions(source, prefixes).literal(node) for node in tree.iter_subtrees() if node.data in _LITERALS]
    atom = literals[0] if len(literals) == 1 else None
    parts = [part for alternative in tree.find_data("alternative") for part in alternative.children]
    is_alone = len(parts) == 1 and all(arrow.children == ["->"] for arrow in tree.find_data("arrow"))
    if not is_alone or not isinstance(atom, Atom) or any(isinstance(term, Aggregate | Call) for term in atom.terms):
        raise source.error(tree, "this is not one fact", "write it like path(a, b)")
    if any(isinstance(term, Var) and term.anonymous for term in atom.terms):
        hint = "`relsim run PROGRAM DATA --show NAME` lists the facts"
        raise source.error(tree, "a fact has a value in each place, and no _", hint)
    return Atom(atom.relation, tuple(Const(term.name) if isinstance(term, Var) else term for term in atom.terms))


def _with_full_stop(text: str) -> str:
    if _skeleton(text).rstrip().endswith("."):
        return text
    return text + ("\n." if "#" in text else " .")  # a comment reaches to the end of its line


def parse_rules(text: str, name: str = "<rules>", *, dialect: str | None = None) -> RuleFile:
    """Read schemas, mappings and a program from text.

    A `name` that ends in `.dl`, `.rls` or `.lp` means another engine's program, as does a `dialect`: clingo or nemo.
    """
    from relsim_logic.language.syntax.source import Source

    if dialect not in (None, *_DIALECTS.values()):
        raise InputError(f"there is no dialect called '{dialect}'", did_you_mean(str(dialect), _DIALECTS.values()))
    source = Source(text, name)
    if dialect:
        return _in_dialect(source, dialect)
    if presumed := _DIALECTS.get(Path(name).suffix.lower()):
        return _in_dialect_or_ours(source, presumed)
    if name.lower().endswith(".dl"):
        from relsim_logic.language.syntax.clingo.notice import warn_of_semicolons
        from relsim_logic.language.syntax.souffle.reader import read_datalog

        program = read_datalog(source)
        if ";" in text and program.dialect is None:
            warn_of_semicolons(text, name)
        return RuleFile(program=program, name=name)
    return _in_our_syntax(source)


def _in_dialect(source: Source, dialect: str) -> RuleFile:
    if dialect == "nemo":
        from relsim_logic.language.syntax.nemo.reader import read_nemo

        return RuleFile(program=read_nemo(source), name=source.name)
    from relsim_logic.language.syntax.clingo.reader import read_clingo

    return RuleFile(program=read_clingo(source), name=source.name)


def _in_dialect_or_ours(source: Source, dialect: str) -> RuleFile:
    """Our own rules may be in a file of any name. Their arrow is in neither engine's language."""
    try:
        return _in_dialect(source, dialect)
    except InputError as refusal:
        if "->" not in _skeleton(source.text):
            raise
        try:
            return _in_our_syntax(source)
        except InputError:
            raise refusal from None


def _in_our_syntax(source: Source) -> RuleFile:
    from relsim_logic.language.syntax.native.statements import Statements

    source.has_columns = bool(_DECLARES_COLUMNS.search(_skeleton(source.text)))
    return Statements(source).file(source.parse("native", "file"))


def _skeleton(text: str) -> str:
    """The text without its comments, and with nothing inside its strings and IRIs."""
    return _TEXT_OR_COMMENT.sub(lambda found: " " if found[0].startswith("#") else '""', text)


def load_rules(path: FilePath, *, dialect: str | None = None) -> RuleFile:
    """Read a rules file, another engine's program, a ChaseBench scenario's folder, or `example:NAME`."""
    name = str(path)
    if name.startswith("example:"):
        path = resources.named("catalogue", name.removeprefix("example:"), "rules file")
    if is_folder(path) and dialect is None:
        from relsim_logic.language.syntax.chasebench.reader import read_scenario

        return RuleFile(program=read_scenario(Path(path)), name=name)
    return parse_rules(read_text(path, MAX_TEXT_BYTES, "rules"), name, dialect=dialect)
