"""Rules over sets of triples, by nested loops. A type is `(n, ":t", n)`, and an invented node a tuple."""

from itertools import combinations, product

from relsim_logic.language import patterns as p


def nodes_in(facts):
    return sorted({node for source, _, target in facts for node in (source, target)}, key=repr)


def _then(left, right):
    return {(u, w) for u, v in left for middle, w in right if v == middle}


def pairs(pattern, facts):
    """The pairs that some path of the pattern joins."""
    match pattern:
        case p.Label(name):
            return {(s, t) for s, label, t in facts if label == name}
        case p.TypeTest(name):
            return pairs(p.Label(":" + name), facts)
        case p.Reverse(inner):
            return {(t, s) for s, t in pairs(inner, facts)}
        case p.Skip(inner):
            return pairs(inner, facts)
        case p.Bracket(inner):
            return {(s, s) for s, _ in pairs(inner, facts)}
        case p.Choice(parts):
            return {pair for part in parts for pair in pairs(part, facts)}
        case p.OtherLabel(forwards, backwards):
            edges = [fact for fact in facts if fact[1][0] != ":"]
            along = {(s, t) for s, label, t in edges if forwards and label not in forwards}
            return along | {(t, s) for s, label, t in edges if backwards and label not in backwards}
        case p.Link(source, target, atoms):
            rows = [row for row in matches(atoms, facts) if set(row.values()) <= set(nodes_in(facts))]
            return {(row[source], row[target]) for row in rows}
    result = {(node, node) for node in nodes_in(facts)}
    if isinstance(pattern, p.Chain):
        for part in pattern.parts:
            result = _then(result, pairs(part, facts))
        return result
    step = pairs(pattern.inner, facts)
    for _ in range(pattern.least):
        result = _then(result, step)
    for _ in range(len(nodes_in(facts)) if pattern.most is None else pattern.most - pattern.least):
        result |= _then(result, step)
    return result


def _value(term, row):
    return term.value if isinstance(term, p.Const) else row.get(term)


def matches(atoms, facts, given=None):
    rows = [given or {}]
    for atom in sorted(atoms, key=lambda one: (isinstance(one, p.Not | p.Invented), isinstance(one, p.Comparison))):
        ends = atom.terms[0], atom.terms[-1]
        if isinstance(atom, p.Not):
            rows = [row for row in rows if not matches([atom.atom], facts, row)]
        elif isinstance(atom, p.Invented):
            rows = [row for row in rows if is_invented(_value(ends[0], row)) == atom.wanted]
        elif isinstance(atom, p.Comparison) and atom.operator == "!=":
            rows = [row for row in rows if _value(ends[0], row) != _value(ends[1], row)]
        elif isinstance(atom, p.Comparison):
            known = [(row, _value(ends[0], row) or _value(ends[1], row)) for row in rows]
            rows = [longer for row, node in known for longer in _extended(row, ends, [(node, node)])]
        elif rows:
            found = pairs(p.as_pattern(atom), facts)
            rows = [longer for row in rows for longer in _extended(row, ends, found)]
    return rows


def _extended(row, ends, found):
    for pair in found:
        longer = {term: node for term, node in zip(ends, pair, strict=True) if isinstance(term, p.Var)} | row
        if all(_value(term, longer) == node for term, node in zip(ends, pair, strict=True)):
            yield longer


def violations(rule, facts):
    return [row for row in matches(rule.body, facts) if not any(matches(h.atoms, facts, row) for h in rule.heads)]


def legal(schema, facts):
    return not any(violations(rule, facts) for rule in schema.constraints)


def image(mapping, facts):
    written = set()
    for number, rule in enumerate(mapping.all_rules):
        (head,) = rule.heads
        for row in matches(rule.body, facts):
            origin = mapping.name, number, *(row[variable] for variable in rule.frontier())
            for one in head.exists:
                named = mapping.name, one.function, *(_value(term, row) for term in one.arguments)
                row[one.variable] = named if one.function else (*origin, one.variable.name)
            for at, atom in enumerate(head.atoms):
                _write(
                    written, p.as_pattern(atom), _value(atom.terms[0], row), _value(atom.terms[-1], row), (*origin, at)
                )
    if not mapping.source.types and not mapping.target.types:
        had_edges, has_edges = (nodes_in({f for f in some if f[1][0] != ":"}) for some in (facts, written))
        written |= {f for f in facts if f[1][0] == ":" and (f[0] in has_edges or f[0] not in had_edges)}
    return written


def _write(facts, pattern, source, target, origin):
    match pattern:
        case p.Label(name):
            facts.add((source, name, target))
        case p.TypeTest(name):
            facts.add((source, ":" + name, source))
        case p.Reverse(inner):
            _write(facts, inner, target, source, origin)
        case p.Chain(parts):
            stops = [source, *((*origin, at) for at in range(len(parts) - 1)), target]
            for at, part in enumerate(parts):
                _write(facts, part, stops[at], stops[at + 1], (*origin, at, "inside"))


def possible_facts(schema, nodes):
    edges = [(s, label, t) for label in schema.labels for s, t in product(nodes, repeat=2)]
    types = schema.types or dict.fromkeys([*schema.fact_types, "t", "unnamed"])
    return edges + [(node, ":" + name, node) for name in types for node in nodes]


def covered(mapping, facts):
    """The facts that a proof speaks of: all but types that nothing names."""
    types = mapping.source.fact_types + mapping.carried_types
    return {fact for fact in facts if fact[1][0] != ":" or fact[1][1:] in types}


def small_databases(schema, nodes, most_facts):
    """Every legal database over the nodes with up to that many facts."""
    possible = possible_facts(schema, nodes)
    for size in range(most_facts + 1):
        yield from (facts for facts in map(set, combinations(possible, size)) if legal(schema, facts))


def is_invented(node):
    return isinstance(node, tuple) or node.startswith("_:")


def same_up_to_invented(one, other):
    import networkx as nx

    def drawn(facts):
        graph = nx.DiGraph()
        graph.add_nodes_from((node, {"id": None if is_invented(node) else node}) for node in nodes_in(facts))
        for source, label, target in facts:
            graph.add_edge(
                source, target, labels=graph.get_edge_data(source, target, {"labels": set()})["labels"] | {label}
            )
        return graph

    if len(one) != len(other):
        return False
    first, second = drawn(one), drawn(other)
    for graph in (first, second):
        # Colouring by neighbours first keeps the search from trying every order of like nodes.
        colours = {node: hash(data["id"]) for node, data in graph.nodes(data=True)}
        for _ in range(3):
            colours = {
                node: hash((colours[node], *(
                    tuple(sorted(hash((colours[to], frozenset(data["labels"]))) for to, data in side[node].items()))
                    for side in (graph.succ, graph.pred)
                )))
                for node in graph
            }  # fmt: skip
        nx.set_node_attributes(graph, colours, "colour")
    return nx.is_isomorphic(first, second, lambda a, b: a == b, lambda a, b: a == b)
