"""One clause as one of our rules."""

from __future__ import annotations

from collections.abc import Iterator, Set
from itertools import count

from relsim_logic.base.errors import InputError
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Head, Rule
from relsim_logic.language.syntax.souffle import folds, functors, numbers, records, scopes, tree
from relsim_logic.language.syntax.souffle.inference import Inference
from relsim_logic.language.syntax.souffle.kinds import FLOAT, INTEGERS, NUMBER, NUMERIC, SYMBOL, Kinds
from relsim_logic.language.syntax.souffle.tree import CONSTANTS, Body, Clause, Form, Literal, Term

_ONE = p.Const("1")
_STRUCTURES = (Form.RECORD, Form.BRANCH)


class Unsafe(InputError):
    """A variable gets no value."""


def rule_of(clause: Clause, kinds: Kinds) -> Rule:
    clause = scopes.with_own_variables(clause)
    literals = (clause.head, *clause.body)
    names = set(tree.variables(tree.arguments_of(literals)))
    scope = _Scope(Inference(kinds, literals), count(1), given=set(), visible=names)
    scope.add(clause.body)
    head = p.Atom(clause.head.name, tuple(map(scope.value, clause.head.arguments)))
    for term in tree.subterms(clause.head.arguments):
        if term.form is Form.BLANK:
            raise Unsafe("a head cannot have _", "", term.at.place)
    scope.require_grounded(literals)
    return Rule(tuple(scope.literals), (Head((head,)),), place=clause.head.at.place)


def _variable(name: str) -> p.Var:
    """Our variables have no `?`, and Soufflé's no hyphen."""
    if "?" not in name:
        return p.Var(name)
    if name.rfind("?") == 0 and name[1:2] not in ("", "-"):  # the usual `?x` stays readable
        return p.Var(f"{name[1:]}-0")
    return p.Var("v-" + name.replace("?", "-q"))


def _is_constant(term: Term) -> bool:
    return all(part.form in (*CONSTANTS, *_STRUCTURES) for part in tree.subterms([term]))


class _Scope:
    """The body of a rule or of an aggregate. `visible` holds the names that aggregates in it may share with it."""

    def __init__(self, types: Inference, numbering: Iterator[int], given: Set[str], visible: Set[str]) -> None:
        self._types, self._numbering, self._visible = types, numbering, visible
        self._grounded = set(given)
        self._matches: list[tuple[p.Term | Term, Term]] = []  # equalities whose direction is not known yet
        self.literals: list[p.Literal] = []
        self.blanks: list[p.Var] = []  # those of positive atoms
        self.wholes: list[p.Var] = []  # the records that positive atoms take apart

    def _fresh(self) -> p.Var:
        return p.Var(f"value-t{next(self._numbering)}")

    def _blank(self) -> p.Var:
        return p.Var(str(next(self._numbering)), anonymous=True)

    def add(self, body: Body) -> None:
        for literal in body:
            if literal.is_inlined:
                continue
            if literal.is_positive_atom:
                self.literals.append(p.Atom(literal.name, tuple(map(self._argument, literal.arguments))))
            elif literal.is_atom:
                self.literals.append(p.Not(p.Atom(literal.name, tuple(map(self.value, literal.arguments)))))
            elif literal.name == "=":
                self._matches.append((literal.arguments[0], literal.arguments[1]))
            else:
                self.literals.append(self._constraint(literal))
        while self._matches:
            waiting, self._matches = self._matches, []
            are_added = [self._match(left, right) for left, right in waiting]
            if not any(are_added):
                break

    def require_grounded(self, body: Body) -> None:
        for term in tree.subterms(tree.arguments_of(body)):
            if term.form not in (Form.AGGREGATE, Form.VARIABLE):
                continue
            names = self._keys(term) if term.form is Form.AGGREGATE else [term.name]
            if loose := set(names) - self._grounded:
                as_written = min(loose).partition("-")[0]
                cause = f"the rule is unsafe: no positive atom gives {as_written} a value"
                hint = "an equality gives a value only to a variable or a record that stands alone"
                raise Unsafe(cause, hint, term.at.place)
        if self._matches:
            _, term = self._matches[0]
            raise Unsafe("the rule is unsafe: neither side of this equality has a value", "", term.at.place)

    def _argument(self, term: Term) -> p.Term:
        """An argument of a positive atom, which gives values to variables and to the fields of records."""
        term = self._without_casts(term)
        if term.form is Form.VARIABLE:
            return self._grounded_variable(term)
        if term.form is Form.BLANK:
            self.blanks.append(self._blank())
            return self.blanks[-1]
        if term.form in _STRUCTURES and not _is_constant(term):
            self.wholes.append(whole := self._fresh())
            self._matches.append((whole, term))
            return whole
        return self._equal_values(term)

    def _grounded_variable(self, term: Term) -> p.Var:
        self._grounded.add(term.name)
        return _variable(term.name)

    def _equal_values(self, term: Term) -> p.Term:
        """A float that is computed or written out equals both 0 and -0, or neither."""
        value = self.value(term)
        if self._types.kind(term) != FLOAT or term.form is Form.VARIABLE:
            return value
        may_be_zero = not isinstance(value, p.Const) or float(value.value) == 0
        return p.Call(functors.EQUAL_FLOATS, (value,)) if may_be_zero else value

    def _match(self, left: p.Term | Term, right: Term) -> bool:
        """Add an equality if one side has a value by now, or else let it wait."""
        right = self._without_casts(right)
        if not isinstance(left, Term):
            self._match_value(left, right)
            return True
        left = self._without_casts(left)
        for one, other in ((left, right), (right, left)):
            if self._has_value(one) and self._has_value(other):
                self.literals.append(p.equal(self._equal_values(one), self._equal_values(other)))
                return True
            if self._has_value(one) and other.form in (Form.VARIABLE, Form.BLANK, *_STRUCTURES):
                self._match_value(self.value(one), other)
                return True
        if left.form in _STRUCTURES and (left.form, left.name) == (right.form, right.name):
            self._matches += zip(left.arguments, right.arguments, strict=True)
            return True
        self._matches.append((left, right))
        return False

    def _match_value(self, value: p.Term, term: Term) -> None:
        if term.form in _STRUCTURES:
            fields = tuple(map(self._field, term.arguments))
            self.literals.append(p.Computed(records.unpacking(term.name, len(fields)), (value,), fields))
            return
        if term.form is Form.VARIABLE:
            self._grounded.add(term.name)
        wanted = self._fresh() if term.form is Form.BLANK else self._equal_values(term)
        self.literals.append(p.equal(wanted, value))

    def _field(self, term: Term) -> p.Term:
        term = self._without_casts(term)
        if term.form is Form.VARIABLE:
            return self._grounded_variable(term)
        field = self._fresh()
        if term.form is not Form.BLANK:
            self._matches.append((field, term))
        return field

    def _has_value(self, term: Term) -> bool:
        if term.form is Form.VARIABLE:
            return term.name in self._grounded
        if term.form is Form.AGGREGATE:
            return self._grounded.issuperset(self._keys(term))
        return term.form is not Form.BLANK and all(map(self._has_value, term.arguments))

    def _constraint(self, literal: Literal) -> p.Literal:
        if literal.name == "true":
            return p.Comparison("!=" if literal.is_negated else "=", (_ONE, _ONE))
        kind, values = self._types.kind(literal.arguments[0]), tuple(map(self.value, literal.arguments))
        if kind in INTEGERS or (literal.name == "!=" and kind != FLOAT):
            return p.Comparison(literal.name, values)
        return p.Computed(functors.constraint(literal.name, kind, literal.is_negated), values)

    def _without_casts(self, term: Term) -> Term:
        while term.form is Form.CAST and self._types.kind(term) == self._types.kind(term.arguments[0]):
            term = term.arguments[0]
        return term

    def value(self, term: Term) -> p.Term:
        term = self._without_casts(term)
        match term.form:
            case Form.VARIABLE:
                return _variable(term.name)
            case Form.BLANK:
                return self._blank()
            case Form.INTEGER | Form.UNSIGNED | Form.FLOAT:
                is_float = self._types.kind(term) == FLOAT
                return p.Const(numbers.float_text(float(term.name)) if is_float else str(int(term.name)))
            case Form.STRING | Form.NIL:
                return p.Const(term.name)
            case Form.RECORD | Form.BRANCH:
                return self._structure(term)
            case Form.CAST:
                return self._cast(term.arguments[0], self._types.kind(term), term)
            case Form.FUNCTOR if term.name == "ord":
                return self._cast(term.arguments[0], NUMBER, term)
            case Form.FUNCTOR:
                function = functors.functor(term.name, self._types.kind(term.arguments[0]), len(term.arguments))
                return p.Call(function, tuple(map(self.value, term.arguments)))
            case Form.AGGREGATE:
                return self._aggregate(term)

    def _structure(self, term: Term) -> p.Term:
        pack = records.packing(term.name, tuple(self._types.kind(one) == SYMBOL for one in term.arguments))
        fields = tuple(map(self.value, term.arguments))
        constants = [field.value for field in fields if isinstance(field, p.Const)]
        if len(constants) < len(fields):
            return p.Call(pack, fields)
        ((text,),) = pack.apply(*constants)
        return p.Const(text)

    def _cast(self, inner: Term, wanted: str, cast: Term) -> p.Term:
        kind = self._types.kind(inner)
        if kind not in NUMERIC or wanted not in NUMERIC:
            feature = f"ord of a {kind}" if cast.form is Form.FUNCTOR else f"a cast from {kind} to {wanted}"
            raise cast.at.refusal(feature, "the result depends on the order in which Soufflé meets values")
        if cast.form is Form.CAST and not self._types.is_settled(inner):
            raise cast.at.refusal(f"a cast to {wanted} of a term whose own type is open")
        return p.Call(functors.reinterpretation(kind, wanted), (self.value(inner),))

    def _keys(self, aggregate: Term) -> list[str]:
        return sorted(self._visible & set(tree.variables([aggregate], within_aggregates=True)))

    def _aggregate(self, term: Term) -> p.Term:
        keys = self._keys(term)
        names = tree.variables(tree.arguments_of(term.body))
        inner = _Scope(self._types, self._numbering, set(keys), {*keys, *names, *tree.variables(term.arguments)})
        inner.add(term.body)
        target = inner.value(term.arguments[0]) if term.arguments else _ONE
        inner.require_grounded((*term.body, Literal("", term.arguments, term.at)))
        over: list[p.Term] = [target]
        if term.name not in ("min", "max"):
            over += [_variable(name) for name in names if name not in keys]
            over += inner.wholes
            if scopes.is_scanned(term):
                over += inner.blanks
        fold, result = folds.fold(term.name, self._types.kind(term)), self._fresh()
        body = tuple(inner.literals)
        self.literals.append(p.Aggregation(fold, tuple(map(_variable, keys)), body, tuple(dict.fromkeys(over)), result))
        return result
