"""Nemo's facts and rules as ours. What one rule of ours cannot say goes through a hidden relation."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Sequence

from relsim_logic.base.errors import did_you_mean, notify
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Invention, Rule
from relsim_logic.language.syntax import validation
from relsim_logic.language.syntax.nemo import builtins
from relsim_logic.language.syntax.nemo.terms import EXISTENTIAL_MARK, Terms
from relsim_logic.language.syntax.source import Node


def _is_existential(variable: p.Var) -> bool:
    return variable.name.endswith(EXISTENTIAL_MARK)


class Clauses:
    """Collects `rules`, and the names of the `hidden` relations."""

    def __init__(self, terms: Terms) -> None:
        self._terms, self._source = terms, terms.source
        self.rules: list[Rule] = []
        self.hidden: list[str] = []

    def add(self, node: Node) -> None:
        if node.data == "fact":
            head_nodes, body_nodes = node.children, []
        else:
            head_nodes, body_nodes = (side.children for side in node.children)
        self._terms.aggregates = []
        body = list(map(self._literal, body_nodes))
        if self._terms.aggregates:
            raise self._source.error(self._terms.aggregates[0][1], "an aggregate belongs in a rule's head")
        if any(map(_is_existential, p.variables(body))):
            raise self._source.error(node, "a variable with ! belongs in a rule's head")
        body = self._with_safe_negation(node, body)
        heads = list(map(self._atom, head_nodes))
        if not body_nodes:
            self._add_fact(node, heads[0])
        elif self._terms.aggregates:
            self._add_aggregating(node, body, heads)
        elif len(heads) > 1 or any(map(_is_existential, p.variables(heads))):
            self._emit(node, body, [self._without_calls(atom, body) for atom in heads])
        else:
            self._emit(node, body, heads)

    def _add_fact(self, node: Node, atom: p.Atom) -> None:
        if self._terms.aggregates:
            raise self._source.error(node, "a fact has no aggregates")
        if p.variables([atom]):
            raise self._source.error(node, "a fact has no variables")
        if p.computes(atom):
            notify(f"{self._source.place(node)}: a term of this fact has no value, so the fact does not hold")
        self._emit(node, [], [atom])

    def _emit(self, node: Node, body: Sequence[p.Literal], heads: Sequence[p.Atom]) -> None:
        exists = tuple(Invention(one) for one in p.variables(heads) if _is_existential(one))
        rule = Rule(tuple(body), (Head(tuple(heads), exists),), place=self._source.place(node))
        if body:
            if loose := set(p.variables(heads)) - set(p.variables(body)) - {one.variable for one in exists}:
                cause = f"the rule is unsafe: {min(loose)} is in the head but not in the body"
                raise self._source.error(node, cause, "a variable for an invented value starts with !")
            validation.require_safe(rule)
        self.rules.append(rule)

    def _helper(self, node: Node, kind: str, terms: Iterable[p.Term]) -> p.Atom:
        self.hidden.append(f"{kind} {len(self.hidden) + 1} of line {self._source.place(node).line}")
        return p.Atom(self.hidden[-1], tuple(terms))

    def _atom(self, node: Node) -> p.Atom:
        name, *arguments = node.children
        if self._terms.builtin(node):
            raise self._source.error(node, f"{name} is a built-in, which can be neither derived nor negated")
        return p.Atom(self._terms.name(name), tuple(map(self._terms.term, arguments)))

    def _literal(self, node: Node) -> p.Literal:
        match node.data, node.children:
            case "negation", (atom,):
                return p.Not(self._atom(atom))
            case "comparison", (left, symbol, right):
                sides = self._terms.term(left), self._terms.term(right)
                if symbol in ("=", "!="):
                    return p.Comparison(str(symbol), sides)
                return p.Computed(builtins.condition(str(symbol)), sides)
        if name := self._terms.builtin(node):
            arguments = tuple(map(self._terms.term, node.children[1:]))
            if name == "EQUALITY":
                return p.equal(*arguments)
            return p.Computed(builtins.condition(name), arguments)
        return self._atom(node)

    def _named(self, term: p.Term, body: list[p.Literal]) -> p.Var:
        """A variable with the term's value, which the body gets an equation for."""
        if isinstance(term, p.Var):
            return term
        variable = self._terms.fresh()
        body.append(p.equal(variable, term))
        return variable

    def _without_calls(self, atom: p.Atom, body: list[p.Literal]) -> p.Atom:
        """In the body, a call without a result holds back all of the head's atoms, as it does in Nemo."""
        terms = [self._named(term, body) if isinstance(term, p.Call) else term for term in atom.terms]
        return p.Atom(atom.relation, tuple(terms))

    def _with_safe_negation(self, node: Node, body: list[p.Literal]) -> list[p.Literal]:
        """A variable that only a negated atom has means "for no value", and takes its conditions along."""
        bound = validation.bound_variables(body)
        for negation in [one for one in body if isinstance(one, p.Not)]:
            own = set(p.variables([negation])) - bound
            if own.issuperset(negation.terms):
                cause = "a negated atom with neither a constant nor a variable of a positive atom is not supported"
                raise self._source.error(node, cause, "Nemo passes over such an atom; derive a flag, and negate that")
            if all(variable.anonymous for variable in own):
                continue
            assert isinstance(negation.atom, p.Atom)
            inside = [one for one in body if one is not negation and own.intersection(p.variables([one]))]
            if any(isinstance(one, p.Not) for one in inside):
                raise self._source.error(node, "the rule is unsafe: two negated atoms share a variable without a value")
            if not set(p.variables(inside)) <= set(p.variables([negation])):
                cause = "a condition on a negated atom's own variable and one outside that atom is not supported"
                raise self._source.error(node, cause)
            body = [one for one in body if one is not negation and one not in inside]
            atom = self._without_calls(negation.atom, body)
            uses = Counter(atom.terms)
            if inside or any(uses[variable] > 1 for variable in own):
                helper = self._helper(node, "negation", [one for one in p.variables([atom]) if one not in own])
                self._emit(node, [atom, *inside], [helper])
                body.append(p.Not(helper))
            else:
                body.append(p.substitute(p.Not(atom), {variable: self._terms.blank() for variable in own}))
        return body

    def _add_aggregating(self, node: Node, body: list[p.Literal], heads: list[p.Atom]) -> None:
        """The groups go by the values of the atom's other terms, and by the variables beside the aggregate."""
        result, aggregate = self._terms.aggregates[0]
        name, *arguments = aggregate.children
        if name.lower() not in builtins.FOLDS:
            raise self._source.error(name, f"the aggregate {name} is not supported", did_you_mean(name, builtins.FOLDS))
        over = tuple(dict.fromkeys(self._named(self._terms.term(one), body) for one in arguments))
        if len(self._terms.aggregates) > 1:
            raise self._source.error(node, "more than one aggregate in a rule is not supported")
        if any(map(_is_existential, [*p.variables(heads), *p.variables(body), *over])):
            raise self._source.error(node, "an aggregate in a rule that invents values is not supported")
        (atom,) = [one for one in heads if result in p.variables([one])]
        others = [self._without_calls(one, body) for one in heads if one is not atom]
        terms = [
            self._named(term, body) if isinstance(term, p.Call) and result not in p.variables_in([term]) else term
            for term in atom.terms
        ]
        folded = p.Aggregate(name.lower(), over, builtins.FOLDS[name.lower()])
        if others:
            self._emit(node, body, others)
        if result in terms:
            self._emit(node, body, [p.Atom(atom.relation, p.substitute_terms(terms, {result: folded}))])
            return
        keys = [variable for variable in p.variables_in(terms) if variable != result]
        helper = self._helper(node, "aggregate", [*keys, result])
        self._emit(node, body, [p.Atom(helper.relation, (*keys, folded))])
        self._emit(node, [helper], [p.Atom(atom.relation, tuple(terms))])
