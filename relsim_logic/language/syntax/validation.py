"""What the grammar cannot say: safe rules, declared names, and what each block may hold."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from relsim_logic.base.errors import InputError, did_you_mean, notify
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Mapping, Program, Rule, Schema


def fault(rule: Rule, cause: str, hint: str = "", about: str = "") -> InputError:
    """An error at the rule, with the caret on the word that it is about."""
    place = rule.place
    if place and about:
        lines = place.text.split("\n")[place.line - 1 : place.line + 20]
        word = re.compile(rf"(?<![\w-]){re.escape(about)}(?!-?\w)")
        for offset, line in enumerate(lines):
            if found := word.search(line.partition("#")[0], 0 if offset else place.column - 1):
                place = replace(place, line=place.line + offset, column=found.start() + 1)
                break
    return InputError(cause, hint, place)


def bound_variables(literals: Sequence[p.Literal], given: Iterable[p.Var] = ()) -> set[p.Var]:
    bound = {*given, *p.variables(one for one in literals if isinstance(one, p.Atom | p.PathAtom))}
    equalities = [one for one in literals if p.is_equality(one)]
    while True:
        solved = [e for e in equalities if any(isinstance(t, p.Const) or t in bound for t in e.terms)]
        if bound.issuperset(p.variables(solved)):
            return bound
        bound.update(p.variables(solved))


def require_safe(rule: Rule) -> None:
    bound = bound_variables(rule.body)
    for literal in rule.body:
        if _aggregates([literal]):
            raise fault(rule, "an aggregate belongs in a rule's head", "as in: e(x, y) -> degree(x, count(y)).")
        for variable in p.variables([literal]):
            if variable not in bound and not (variable.anonymous and isinstance(literal, p.Not)):
                cause = f"the rule is unsafe: no positive atom gives {variable} a value"
                raise fault(rule, cause, "use it in a positive atom, or write _ under 'not'", variable.name)
    for head in rule.heads:
        _require_safe_head(rule, head, bound)


def _require_safe_head(rule: Rule, head: Head, bound: set[p.Var]) -> None:
    for atom in head.atoms:
        if isinstance(atom, p.Not) or (isinstance(atom, p.Comparison) and atom.operator != "="):
            raise fault(rule, f"'{atom}' cannot be a conclusion", "put its opposite in the body of '-> false'")
    for variable in head.free_variables():
        if variable not in bound:
            name = "z" if variable.anonymous else variable
            hint = f"write 'exists {name}:' before the head to invent a node, or quote it for a constant"
            raise fault(rule, f"{variable} is in the head but not in the body", hint, str(variable))
    named = set(bound)
    for position, one in enumerate(head.exists):
        if one.variable in bound or one.variable in (e.variable for e in head.exists[:position]):
            raise fault(rule, f"{one.variable} after 'exists' already has a value", "give it a new name")
        if not all(isinstance(term, p.Const) or term in named for term in one.arguments):
            raise fault(rule, f"the arguments of {one.function} must be constants, body variables or earlier terms")
        if one.function is not None:
            named.add(one.variable)
    unnamed = {one.variable for one in head.exists} - named
    if idle := unnamed - bound_variables(head.atoms, named):
        raise fault(rule, f"no atom uses {min(idle)}, which 'exists' introduces")


def _aggregates(literals: Iterable[p.Literal]) -> list[p.Aggregate]:
    return [term for literal in literals for term in literal.terms if isinstance(term, p.Aggregate)]


def _require_graph_atoms(rule: Rule, literals: Iterable[p.Literal], schema: Schema, typed: bool) -> None:
    for literal in literals:
        if _aggregates([literal]) or (isinstance(literal, p.Comparison) and literal.operator[0] in "<>"):
            raise fault(rule, "aggregates and numeric comparisons are for programs, outside any block")
        if isinstance(literal, p.Comparison):
            continue
        pattern = p.as_pattern(literal)
        if pattern is None:
            raise fault(rule, f"'{literal}' is neither an edge nor a type", "other arities belong outside any block")
        labels, types = p.mentioned(pattern)
        if not typed:
            types = []
        for kind, names, known in (("label", labels, schema.labels), ("type", types, schema.fact_types)):
            for name in names:
                if name not in known:
                    hint = did_you_mean(name, known) if known else f"declare it with '{kind}s {name}.'"
                    raise fault(rule, f"schema {schema.name} declares no {kind} '{name}'", hint, name)


def check_constraint(rule: Rule, schema: Schema) -> None:
    _require_graph_atoms(rule, rule.literals(), schema, typed=bool(schema.types))
    if any(one.function is not None for head in rule.heads for one in head.exists):
        raise fault(rule, "a constraint cannot name the node that exists", "leave out the '= f(…)'")


def check_mapping(mapping: Mapping) -> None:
    arities: dict[str, int] = {}
    for rule in mapping.rules:
        if len(rule.heads) != 1:
            raise fault(rule, "a mapping's head cannot be 'false' or have 'or'", "constraints belong in a schema")
        if any(isinstance(one, p.Not) or getattr(one, "operator", "") == "!=" for one in rule.body):
            raise fault(rule, "a mapping cannot use 'not' or '!='")
        _require_graph_atoms(rule, rule.body, mapping.source, typed=True)
        _require_graph_atoms(rule, rule.heads[0].atoms, mapping.target, typed=True)
        for atom in rule.heads[0].atoms:
            if not writes_facts(atom):
                raise fault(rule, f"a mapping cannot write '{atom}'", "a head has types and label sequences")
        for constant in unnameable_constants([rule]):
            raise fault(rule, f"a mapping cannot name {constant}", "ids that start with _: are invented ones")
        _require_one_arity(rule, arities)


def unnameable_constants(rules: Iterable[Rule]) -> list[p.Const]:
    """The constants that no mapping may have: the empty one, and those that look like invented ids."""
    return [one for rule in rules for one in _constants(rule) if one.value.startswith("_:") or not one.value]


def _constants(rule: Rule) -> Iterator[p.Const]:
    literals = list(rule.literals())
    for pattern in filter(None, map(p.as_pattern, rule.literals())):
        literals += [atom for part in p.descendants(pattern) if isinstance(part, p.Link) for atom in part.atoms]
    terms = [term for literal in literals for term in literal.terms]
    terms += [term for head in rule.heads for one in head.exists for term in one.arguments]
    return (term for term in terms if isinstance(term, p.Const))


def writes_facts(atom: p.Literal) -> bool:
    """Is it a type, or a sequence of labels that may have type tests between them?"""
    pattern = p.as_pattern(atom)
    parts = list(p.descendants(pattern)) if pattern else []
    plain = all(isinstance(x, p.Label | p.Reverse | p.Chain | p.TypeTest) and x != p.EMPTY for x in parts)
    return isinstance(atom, p.Atom) or (plain and any(isinstance(part, p.Label) for part in parts))


def _require_one_arity(rule: Rule, arities: dict[str, int]) -> None:
    for one in (one for head in rule.heads for one in head.exists if one.function is not None):
        if arities.setdefault(one.function or "", len(one.arguments)) != len(one.arguments):
            raise fault(rule, f"{one.function} has another number of arguments in an earlier term")


def relation_arities(program: Program) -> dict[str, int]:
    """The arity of each relation; a clash is an error."""
    arities = dict(program.declared)
    for rule in program.rules:
        for name, arity in _uses(rule):
            if arities.setdefault(name, arity) != arity:
                cause = f"{name} has {arity} arguments here, and {arities[name]} elsewhere"
                raise fault(rule, cause, "a relation has one arity", name)
    return arities


def _uses(rule: Rule) -> Iterator[tuple[str, int]]:
    for literal in rule.literals():
        atom = literal.atom if isinstance(literal, p.Not) else literal
        if isinstance(atom, p.Atom):
            yield atom.relation, len(atom.terms)
        elif isinstance(atom, p.PathAtom):
            labels, types = p.mentioned(atom.pattern)
            yield from [(label, 2) for label in labels] + [(name, 1) for name in types]


def check_program(program: Program) -> None:
    relation_arities(program)
    functions: dict[str, int] = {}
    for rule in program.rules:
        _require_one_arity(rule, functions)
        atoms = [atom for head in rule.heads for atom in head.atoms]
        if _aggregates(atoms) and (len(atoms) > 1 or len(rule.heads) > 1 or rule.heads[0].exists):
            raise fault(rule, "a head with an aggregate is one atom, without 'exists'")


def warn_of_slips(rule: Rule, single_uses: bool) -> None:
    """A rule without variables, or a variable used once, is usually a slip of case or spelling."""
    uses = Counter(v for one in rule.literals() for t in one.terms for v in p.variables([p.Atom("", (t,))]))
    uses.update(t for head in rule.heads for one in head.exists for t in one.arguments if isinstance(t, p.Var))
    if any(one.terms for one in rule.body) and not uses:
        notify(f"{rule.place}: this rule has no variable; in a .dl file, variables start with a capital")
    named = [var for var in p.variables(rule.body) if not var.anonymous and not var.name.startswith("_")]
    once = [str(var) for var in named if uses[var] == 1]
    if once and single_uses:
        notify(f"{rule.place}: {', '.join(once)} is used only once; write _ where any value will do")
