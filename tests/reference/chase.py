"""A naive restricted chase over sets of rows. Constants are text, and invented values are integers."""

from itertools import count

from relsim_logic.language import patterns as p


class Clash(Exception):
    pass


def _value(term, row):
    return term.value if isinstance(term, p.Const) else row[term]


def matches(atoms, facts, row):
    if not atoms:
        yield row
    elif isinstance(atoms[0], p.Comparison):
        if len({_value(term, row) for term in atoms[0].terms}) == 1:
            yield from matches(atoms[1:], facts, row)
    else:
        for name, values in facts:
            if name == atoms[0].relation:
                longer = {t: v for t, v in zip(atoms[0].terms, values, strict=True) if isinstance(t, p.Var)} | row
                if tuple(_value(term, longer) for term in atoms[0].terms) == values:
                    yield from matches(atoms[1:], facts, longer)


def violations(rule, facts):
    rows = matches(rule.body, facts, {})
    return (row for row in rows if next(matches(rule.heads[0].atoms, facts, row), None) is None)


def chase(rules, facts, most=60):
    """The universal model, or None if it is not reached with that many facts."""
    facts, fresh = set(facts), count()
    rules = sorted(rules, key=lambda rule: bool(rule.heads[0].exists))
    while len(facts) < most:
        step = next(((rule, row) for rule in rules for row in violations(rule, facts)), None)
        if step is None:
            return facts
        head, row = step[0].heads[0], step[1]
        row |= {one.variable: next(fresh) for one in head.exists}
        for atom in head.atoms:
            values = tuple(_value(term, row) for term in atom.terms)
            if isinstance(atom, p.Atom):
                facts.add((atom.relation, values))
                continue
            gone, kept = sorted(values, key=lambda value: (isinstance(value, str), isinstance(value, int) and -value))
            if isinstance(gone, str):
                raise Clash
            facts = {(name, tuple(kept if value == gone else value for value in old)) for name, old in facts}
    return None
