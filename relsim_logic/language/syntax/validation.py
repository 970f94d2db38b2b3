"""What the grammar cannot say: safe rules, declared names, and what each block may hold."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from relsim_logic.base.errors import InputError, did_you_mean
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Mapping, Program, Rule, Schema, constants_in

NULL_HINT = "write null in small letters"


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
    """The variables that get a value. A call takes its arguments' values, and gives them none."""
    bound = set(given)
    flows: list[tuple[Sequence[p.Term], Sequence[p.Term]]] = []  # what is needed, and what that gives
    for literal in literals:
        match literal:
            case p.Comparison("=", (left, right)):
                flows += [([left], [right]), ([right], [left])]
            case p.Computed(_, arguments, results):
                flows.append((arguments, results))
            case p.Aggregation():
                flows.append((literal.keys, [literal.result]))
            case _ if isinstance(literal, p.Positive):
                bound.update(term for term in literal.terms if isinstance(term, p.Var))
    while True:
        ready = [gives for needs, gives in flows if bound.issuperset(p.variables_in(needs))]
        more = {term for gives in ready for term in gives if isinstance(term, p.Var)} - bound
        if not more:
            return bound
        bound |= more


def require_safe(rule: Rule) -> None:
    bound = _require_safe_body(rule, rule.body, ())
    for head in rule.heads:
        _require_safe_head(rule, head, bound)


def _require_safe_body(rule: Rule, body: Sequence[p.Literal], given: Iterable[p.Var]) -> set[p.Var]:
    bound = bound_variables(body, given)
    # In `y = x-1 + 2`, the fault is with `x-1`, and not with the `y` that depends on it.
    for variable in p.variables(body):
        if variable not in bound and (hint := hyphen_hint(variable, bound)):
            raise fault(rule, f"the rule is unsafe: no positive atom gives {variable} a value", hint, variable.name)
    for literal in body:
        if isinstance(literal, p.Aggregation):
            # Equating each term with itself makes the check ask for its value.
            inner = [*literal.body, *(p.equal(term, term) for term in literal.over)]
            _require_safe_body(rule, inner, p.variables_in(literal.keys))
        if _aggregates([literal]):
            raise fault(rule, "an aggregate belongs in a rule's head", "as in: e(x, y) -> degree(x, count(y)).")
        for variable in p.variables([literal]):
            is_any_value = variable.anonymous and isinstance(literal, p.Not) and variable in literal.terms
            if variable not in bound and not is_any_value:
                cause = f"the rule is unsafe: no positive atom gives {variable} a value"
                hint = "use it in a positive atom, or write _ under 'not'"
                raise fault(rule, cause, NULL_HINT if variable.name == "NULL" else hint, variable.name)
    return bound


def hyphen_hint(variable: p.Var, others: Iterable[p.Var]) -> str:
    """For a name such as `x-1`, beside a variable `x`."""
    first, *rest = variable.name.split("-")
    if not rest or p.Var(first) not in others:
        return ""
    return f"{variable} is one name; to subtract, write {' - '.join([first, *rest])}"


def _require_safe_head(rule: Rule, head: Head, bound: set[p.Var]) -> None:
    for atom in head.atoms:
        if p.is_condition(atom):
            raise fault(rule, f"'{atom}' cannot be a conclusion", "put its opposite in the body of '-> false'")
    for variable in head.free_variables():
        if variable not in bound:
            name = "z" if variable.anonymous else variable
            hint = f"write 'exists {name}:' before the head to invent a node, or quote it for a constant"
            hint = hyphen_hint(variable, bound) or hint
            raise fault(rule, f"{variable} is in the head but not in the body", hint, str(variable))
    _require_computable(rule, head, bound)
    _require_safe_inventions(rule, head, bound)


def _require_computable(rule: Rule, head: Head, bound: set[p.Var]) -> None:
    calls = [term for atom in head.atoms for term in atom.terms if isinstance(term, p.Call)]
    for call in calls:
        if any(isinstance(term, p.Aggregate) for term in p.subterms([call])):
            hint = "derive the aggregate first, in a rule of its own"
            raise fault(rule, f"'{call}' computes with an aggregate", hint)
        if not bound.issuperset(p.variables_in([call])):
            raise fault(rule, f"'{call}' computes with a value that 'exists' invents")


def _require_safe_inventions(rule: Rule, head: Head, bound: set[p.Var]) -> None:
    taken = set(bound)
    named = set(bound)  # the variables whose values follow from the body's
    for one in head.exists:
        if one.variable in taken:
            raise fault(rule, f"{one.variable} after 'exists' already has a value", "give it a new name")
        taken.add(one.variable)
        if not all(isinstance(term, p.Const) or term in named for term in one.arguments):
            raise fault(rule, f"the arguments of {one.function} must be constants, body variables or earlier terms")
        if one.function is not None:
            named.add(one.variable)
    unnamed = {one.variable for one in head.exists} - named
    if idle := unnamed - bound_variables(head.atoms, named):
        raise fault(rule, f"no atom uses {min(idle)}, which 'exists' introduces")


def _aggregates(literals: Iterable[p.Literal]) -> list[p.Aggregate]:
    return [term for literal in literals for term in p.subterms(literal.terms) if isinstance(term, p.Aggregate)]


def refuse_computing(rule: Rule) -> None:
    """Nothing can be proved of a rule that computes."""
    for literal in filter(p.computes, rule.literals()):
        what = next((term for term in literal.terms if isinstance(term, p.Call)), literal)
        hint = "arithmetic and functions are for programs, outside any block"
        raise fault(rule, f"mappings, constraints and claims have no arithmetic or functions, such as '{what}'", hint)


def _require_declared(rule: Rule, literals: Sequence[p.Literal], schema: Schema, checks_types: bool = True) -> None:
    refuse_computing(rule)
    edges = p.identities(literals)
    for literal in map(p.unnegated, literals):
        if _aggregates([literal]):
            raise fault(rule, "aggregates are for programs, outside any block")
        match literal:
            case p.Comparison(operator, terms) if operator in p.ORDER_OPERATORS:
                for term in terms:
                    if isinstance(term, p.Const) and not p.is_number(term.value):
                        cause = f"{term} is no number, or not in its shortest spelling, so {operator} cannot take it"
                        raise fault(rule, cause)
            case p.Comparison() | p.Invented():
                pass
            case p.Row(name, columns, terms):
                table = schema.table(name)
                if table is None or table.names != columns or len(terms) != len(columns):
                    raise fault(rule, f"schema {schema.name} declares no table {name} with these columns", about=name)
            case p.Property(name, (owner, _)):
                known = schema.property_names(of_edges=owner in edges)
                if name not in known:
                    element = "an edge" if owner in edges else "a node"
                    cause = f"schema {schema.name} declares no property '{name}' of {element}"
                    raise fault(rule, cause, did_you_mean(name, known), name)
            case p.Atom(name, terms) if len(terms) not in (1, 2):
                tables = [table.owner for table in schema.tables]
                hint = "declare a table; other arities belong outside any block"
                if tables:
                    hint = did_you_mean(name, tables)
                raise fault(rule, f"'{literal}' is neither an edge nor a type", hint, name)
            case _:
                _require_names(rule, literal, schema, checks_types)


def _require_names(rule: Rule, literal: p.Literal, schema: Schema, checks_types: bool) -> None:
    labels, types = p.names_in([literal])
    tables = tuple(table.owner for table in schema.tables)
    if not checks_types:
        types = [name for name in types if name in tables]
    for kind, names, known in (("label", labels, schema.labels), ("type", types, schema.fact_types)):
        for name in names:
            if name in tables:
                raise fault(rule, f"{name} is a table, so it cannot stand in a pattern", about=name)
            if name not in known:
                hint = did_you_mean(name, known + tables) if known + tables else f"declare it with '{kind}s {name}.'"
                raise fault(rule, f"schema {schema.name} declares no {kind} '{name}'", hint, name)


def _require_identities_apart(rule: Rule, literals: Sequence[p.Literal]) -> None:
    """No file keeps an edge's identity, so nothing but another edge can be compared with it."""
    edges = p.identities(literals)
    for literal in map(p.unnegated, literals):
        match literal:
            case p.Edge(_, (*others, identity)) if isinstance(identity, p.Var):
                pass
            case p.Edge():
                raise fault(rule, "only a variable can stand after 'as'")
            case p.Property(_, (_, value)):
                others = [value]
            case p.Comparison("=" | "!=", terms) if edges.issuperset(terms):
                others = []
            case _:
                others = list(literal.terms)
        for term in edges.intersection(others):
            hint = "it can stand after 'as', before .p, or beside another edge in = and !="
            raise fault(rule, f"{term} is an edge, and '{literal}' takes it for a node or a value", hint, str(term))


def _require_anonymous_apart(rule: Rule, literals: Sequence[p.Literal], schema: Schema) -> None:
    """An anonymous column is renamed on its own, so a join with any other would not survive that."""
    groups = {column: at for at, group in enumerate(schema.anonymous_columns) for column in group}
    places: dict[p.Term, set[int | None]] = {}  # None stands for all that is no anonymous column
    for literal in map(p.unnegated, literals):
        for at, term in enumerate(literal.terms):
            if isinstance(term, p.Var) and isinstance(literal, p.Positive):
                group = groups.get((literal.table, literal.columns[at])) if isinstance(literal, p.Row) else None
                places.setdefault(term, set()).add(group)
    for term, found in places.items():
        if len(found) > 1:
            hint = "declare the other column as foreign to it, or leave out 'anonymous'"
            raise fault(rule, f"{term} joins an anonymous column to another", hint, str(term))


def check_constraint(rule: Rule, schema: Schema) -> None:
    literals = list(rule.literals())
    _require_declared(rule, literals, schema, checks_types=bool(schema.types))
    _require_identities_apart(rule, literals)
    owners = {literal.terms[0] for literal in map(p.unnegated, rule.body) if isinstance(literal, p.Property)}
    for term in owners.intersection(p.identities(literals)).difference(p.identities(rule.body)):
        hint = f"name the edge before the arrow, as in (x, L as {term}, y)"
        raise fault(rule, f"{term} is an edge after the arrow, and a node before it", hint, str(term))
    if schema.anonymous_columns:
        _require_anonymous_apart(rule, literals, schema)
    if any(isinstance(literal, p.Invented) for literal in literals):
        raise fault(rule, "'is invented' is for mappings, and not for constraints")
    if any(one.function is not None for head in rule.heads for one in head.exists):
        raise fault(rule, "a constraint cannot name the node that exists", "leave out the '= f(…)'")


def check_mapping(mapping: Mapping) -> None:
    arities: dict[str, int] = {}
    # Where all types follow their nodes, one that only the target's constraints name is in the source too.
    readable = mapping.source
    if mapping.keeps_annotations and mapping.target.fact_types:
        readable = replace(mapping.source, types=mapping.carried_types)
    for rule in mapping.rules:
        if len(rule.heads) != 1:
            raise fault(rule, "a mapping's head cannot be 'false' or have 'or'", "constraints belong in a schema")
        written = rule.heads[0].atoms
        _require_declared(rule, rule.body, readable)
        _require_declared(rule, written, mapping.target)
        _require_identities_apart(rule, rule.body)
        for atom in written:
            if not writes_facts(atom):
                hint = "a head has types, label sequences, rows and properties"
                raise fault(rule, f"a mapping cannot write '{atom}'", hint)
            if isinstance(atom, p.Property) and atom.terms[0] in p.identities(written):
                _require_own_property(rule, atom, mapping.target)
        if constants := unnameable_constants([rule]):
            raise fault(rule, f"a mapping cannot name {constants[0]}", "ids that start with _: are invented ones")
        _require_one_arity(rule, arities)


def _require_own_property(rule: Rule, atom: p.Property, target: Schema) -> None:
    for edge in rule.heads[0].atoms:
        if isinstance(edge, p.Edge) and edge.terms[2] == atom.terms[0]:
            known = target.properties_of(edge.label)
            if atom.name not in known:
                cause = f"schema {target.name} declares no property '{atom.name}' of {edge.label}"
                raise fault(rule, cause, did_you_mean(atom.name, known), atom.name)


def unnameable_constants(rules: Iterable[Rule]) -> list[p.Const]:
    """The constants that no mapping may have: the empty one, and those that look like invented ids."""
    return [one for rule in rules for one in constants_in(rule) if one.value.startswith("_:") or not one.value]


def writes_facts(atom: p.Literal) -> bool:
    """Is it one fact, or a sequence of labels that may have type tests between them?"""
    if isinstance(atom, p.Atom | p.Row | p.Edge | p.Property):
        return True
    pattern = p.as_pattern(atom)
    parts = list(p.descendants(pattern)) if pattern else []
    is_sequence = all(isinstance(part, p.Label | p.Reverse | p.Chain | p.TypeTest) for part in parts)
    return is_sequence and p.EMPTY not in parts and any(isinstance(part, p.Label) for part in parts)


def _require_one_arity(rule: Rule, arities: dict[str, int]) -> None:
    for head in rule.heads:
        for one in head.exists:
            if one.function is not None and arities.setdefault(one.function, len(one.arguments)) != len(one.arguments):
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
    for literal in p.with_inner(rule.literals()):
        atom = p.unnegated(literal)
        if isinstance(atom, p.Atom):
            yield atom.relation, len(atom.terms)
        elif isinstance(atom, p.PathAtom | p.Edge):
            labels, types = p.names_in([atom])
            yield from ((label, 2) for label in labels)
            yield from ((name, 1) for name in types)


def check_program(program: Program) -> None:
    relation_arities(program)
    functions: dict[str, int] = {}
    for rule in program.rules:
        _require_one_arity(rule, functions)
        if any(isinstance(literal, p.Invented) for literal in rule.body):
            raise fault(rule, "'is invented' is for mappings, and not for programs")
        atoms = [atom for head in rule.heads for atom in head.atoms]
        if _aggregates(atoms) and (len(atoms) > 1 or len(rule.heads) > 1 or rule.heads[0].exists):
            raise fault(rule, "a head with an aggregate is one atom, without 'exists'")
