"""Notices for rules that are valid, but most likely not what was meant."""

from __future__ import annotations

from collections import Counter

from relsim_logic.base.errors import notify
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Rule
from relsim_logic.language.syntax.validation import NULL_HINT, hyphen_hint


def warn_of_missing_quotes(rule: Rule) -> None:
    """`country = USA` tests nothing: it only gives a value to a variable that is never used."""
    uses = _uses_of_variables(rule)
    for term in (term for one in rule.body if p.is_equality(one) for term in one.terms):
        if isinstance(term, p.Var) and term.name[0].isupper() and uses[term] == 1:
            hint = NULL_HINT if term.name == "NULL" else f'write "{term.name}" for the text'
            notify(f"{rule.place}: {term.name} is a variable here, so the comparison tests nothing; {hint}")


def warn_of_slips(rule: Rule) -> None:
    """A rule without variables, or a variable used once, is usually a slip of case or spelling."""
    uses = _uses_of_variables(rule)
    if any(one.terms for one in rule.body) and not uses:
        notify(f"{rule.place}: this rule has no variable; in a .dl file, variables start with a capital")
    named = [var for var in p.variables(rule.body) if not var.anonymous and not var.name.startswith("_")]
    once = [var for var in named if uses[var] == 1]
    if once:
        hints = filter(None, (hyphen_hint(var, named) for var in once))
        hint = next(hints, "write _ where any value will do")
        notify(f"{rule.place}: {', '.join(map(str, once))} is used only once; {hint}")


def _uses_of_variables(rule: Rule) -> Counter[p.Var]:
    terms = [term for literal in p.with_inner(rule.literals()) for term in literal.terms]
    terms += [term for head in rule.heads for one in head.exists for term in one.arguments]
    return Counter(term for term in p.subterms(terms) if isinstance(term, p.Var))
