"""What a mapping makes of a database, and what a round trip brings back."""

from relsim_logic.language import patterns as p
from tests.reference.tables.legality import storage_fault
from tests.reference.tables.matching import matches, value_of, values_of


class UnstorableError(Exception):
    """The image is no database."""


def single_edge(literal):
    """The label, source and target of an atom that is one edge, either way round, without `as`."""
    match literal:
        case p.Atom(label, (source, target)) | p.PathAtom(p.Label(label), (source, target)):
            return label, source, target
        case p.PathAtom(p.Reverse(p.Label(label)), (target, source)):
            return label, source, target
    return None


def copied(rule):
    """The body's edge and the head's, if the rule is a copy."""
    links = [one for one in rule.body if isinstance(one, p.Row | p.Edge | p.PathAtom) or single_edge(one)]
    atoms = rule.heads[0].atoms
    if len(links) != 1 or len(atoms) != 1:
        return None
    old, new = single_edge(links[0]), single_edge(atoms[0])
    return (old, new) if old and new and set(old[1:]) == set(new[1:]) else None


def _named_labels(literals):
    return {one.label for one in map(p.unnegated, literals) if isinstance(one, p.Edge)}


def _declared_identities(schema):
    owners = {one.owner for one in (*schema.properties, *schema.shorthands) if one.owner in schema.labels}
    return owners | _named_labels(literal for rule in schema.rules for literal in rule.literals())


def source_identities(mapping, inverse=None):
    """The source's labels that may have parallel edges."""
    literals = [one for rule in mapping.rules for one in rule.body]
    if inverse:
        literals += [one for rule in inverse.rules for one in rule.heads[0].atoms]
    return _declared_identities(mapping.source) | _named_labels(literals)


def target_identities(mapping):
    named = _named_labels(one for rule in mapping.rules for one in rule.heads[0].atoms)
    copies = filter(None, map(copied, mapping.rules))
    inherited = {new[0] for old, new in copies if old[0] in source_identities(mapping)}
    return _declared_identities(mapping.target) | named | inherited


def without_parallels(database, identities):
    """Of a label that is a set, one edge stays for each source and target."""
    merged = {fact[:4]: fact for fact in sorted(database, key=repr) if fact[0] == "edge" and fact[1] not in identities}
    return {fact for fact in database if merged.get(fact[:4], fact) == fact}


def forgetting_identities(written, mark):
    """The database as a file gives it back: each edge has a new identity, which is no node and no value."""
    edges = sorted((fact for fact in written if fact[0] == "edge"), key=repr)
    new = {edge[4]: f"_:{mark}{number}" for number, edge in enumerate(edges)}
    database = {fact for fact in written if fact[0] not in ("edge", "edge property")}
    database |= {(*edge[:4], new[edge[4]]) for edge in edges}
    for kind, name, element, *value in written:
        if kind == "edge property" and element in new:
            database.add(("property", name, new[element], *value))
    return database


def sets_edge_property(rule, atom):
    """Its owner is an edge if the head names one so, or if the body does and the head makes no node of it."""
    if not isinstance(atom, p.Property):
        return False
    atoms, owner = rule.heads[0].atoms, atom.terms[0]
    nodes = {term for one in atoms if not isinstance(one, p.Property | p.Row) for term in one.terms}
    return owner in p.identities(atoms) | (p.identities(rule.body) - nodes)


def _invented(*parts):
    return "_:" + repr(parts)


def _path_facts(pattern, source, target, origin):
    match pattern:
        case p.Label(label):
            yield "edge", label, source, target, _invented("edge", source, label, target)
        case p.TypeTest(name):
            yield "type", name, source
        case p.Reverse(inner):
            yield from _path_facts(inner, target, source, origin)
        case p.Chain(parts):
            stops = [source, *(_invented(*origin, at) for at in range(len(parts) - 1)), target]
            for at, part in enumerate(parts):
                yield from _path_facts(part, stops[at], stops[at + 1], (*origin, at, "inside"))
        case _:
            raise AssertionError(f"a head cannot write {pattern}")


def head_facts(atom, match, origin):
    values = [value_of(term, match) for term in atom.terms]
    match atom:
        case p.Row(table):
            return [("row", table, *values)]
        case p.Edge(label):
            return [("edge", label, *values)]
        case p.Property(name):
            return [] if values[1] is None else [("property", name, *values)]
    return list(_path_facts(p.as_pattern(atom), values[0], values[-1], origin))


def _conclusions(mapping, number, rule, match):
    (head,) = rule.heads
    origin = mapping.name, number, *(match[variable] for variable in rule.frontier())
    for one in head.exists:
        arguments = [value_of(term, match) for term in one.arguments]
        if one.spelled:
            match[one.variable] = one.function.format(*("%null" if text is None else text for text in arguments))
        elif one.function:
            match[one.variable] = _invented(mapping.name, one.function, *arguments)
        else:
            match[one.variable] = _invented(*origin, one.variable.name)
    for at, atom in enumerate(head.atoms):
        for kind, *rest in head_facts(atom, match, (*origin, at)):
            yield "edge property" if sets_edge_property(rule, atom) else kind, *rest


def _copies(mapping, number, rule, match, database):
    """Each new edge, with the identity of the edge that it is a copy of."""
    (old_label, *old_ends), (new_label, *new_ends) = copied(rule)
    for *ends, identity in values_of(database, "edge", old_label):
        if ends == [value_of(end, match) for end in old_ends]:
            source, target = (value_of(end, match) for end in new_ends)
            yield ("edge", new_label, source, target, _invented(mapping.name, number, identity)), identity


def _kept_properties(target, written, originals, database):
    for fact in written:
        if fact[0] in ("type", "edge"):
            element = fact[-1]
            for name in target.properties_of(fact[1]):
                for owner, value in values_of(database, "property", name):
                    if owner == originals.get(element, element):
                        yield "edge property" if fact[0] == "edge" else "property", name, element, value


def passing_through(mapping, database):
    if not (mapping.source.open and mapping.target.open):
        return set()
    declared = set()
    for schema in (mapping.source, mapping.target):
        declared |= {*schema.labels, *schema.fact_types, *(table.owner for table in schema.tables)}
    return {fact for fact in database if fact[0] != "property" and fact[1] not in declared}


def stored(mapping, written, identities=None):
    """The facts that the rules wrote, as a database."""
    if fault := storage_fault(mapping.target, written):
        raise UnstorableError(fault)
    written = without_parallels(written, target_identities(mapping) if identities is None else identities)
    return forgetting_identities(written, f"edge of {mapping.name} ")


def image(mapping, database, identities=None):
    written, originals = passing_through(mapping, database), {}
    for number, rule in enumerate(mapping.all_rules):
        for match in matches(rule.body, database):
            if copied(rule):
                for edge, original in _copies(mapping, number, rule, match, database):
                    written.add(edge)
                    originals[edge[4]] = original
            else:
                written.update(_conclusions(mapping, number, rule, match))
    written |= set(_kept_properties(mapping.target, written, originals, database))
    return stored(mapping, written, identities)


def round_trip(mapping, inverse, database, identities):
    """`identities` are the source's labels whose parallel edges count."""
    return image(inverse, image(mapping, database), identities)
