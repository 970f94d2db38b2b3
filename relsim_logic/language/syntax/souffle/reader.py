"""Which convention a `.dl` file follows: Soufflé's if it declares relations, or else the classic one."""

from __future__ import annotations

import os
import re
from dataclasses import replace

from relsim_logic.base.errors import InputError, RelsimError, notify
from relsim_logic.language import patterns as p
from relsim_logic.language.rules import Program
from relsim_logic.language.syntax import slips, validation
from relsim_logic.language.syntax.souffle.tokens import TEXT_AND_COMMENTS, Unsupported
from relsim_logic.language.syntax.source import Source

_OF_SOUFFLE = re.compile(r"\.decl|^\s*(#\s*include\s*$|\.(include|comp)\b(?!\s*\())", re.MULTILINE)


def read_datalog(source: Source) -> Program:
    if _OF_SOUFFLE.search(TEXT_AND_COMMENTS.sub("", source.text)):
        program = _read_declared(source)
    else:
        from relsim_logic.language.syntax.souffle.classic import read_classic

        program = read_classic(source)
    program = replace(program, folder=os.path.dirname(source.name))
    validation.check_program(program)
    for rule in program.rules:
        is_as_written = not program.hidden and not any(map(p.computes, rule.literals()))
        # Only in the classic convention can a rule lose all its variables to a slip of case.
        if is_as_written and (program.dialect is None or p.variables(rule.body)):
            slips.warn_of_slips(rule)
    return program


def _read_declared(source: Source) -> Program:
    from relsim_logic.language.syntax.souffle.programs import read_souffle

    if not source.text.isascii() and re.search("[\ud800-\udfff]", source.text):
        raise InputError(f"{source.name}: the text is not valid Unicode")
    try:
        return read_souffle(source.text, source.name)
    except Unsupported:
        raise
    except InputError as refusal:
        from relsim_logic.language.syntax.souffle.classic import read_loosely_declared

        try:
            program = read_loosely_declared(source)
        except RelsimError:
            raise refusal from None
        notify(f"{refusal.place}: Soufflé would refuse this file ({refusal.cause}), so it is read without its types")
        return program
