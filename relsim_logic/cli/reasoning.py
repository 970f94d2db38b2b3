"""Commands that reason about rules, with no data."""

from typing import Annotated

from typer import Option

import relsim_logic as rl
from relsim_logic.cli.console import show, show_json
from relsim_logic.cli.options import SEARCHING, Json, MappingName, PatternText, RulesPath, exit_with, limited_by


@limited_by(*SEARCHING)
def verify(
    rules: RulesPath,
    mapping: MappingName = None,
    inverse: Annotated[
        str | None, Option(metavar="N", help="Test this mapping as the inverse, and derive none.")
    ] = None,
    proof: Annotated[str | None, Option(metavar="FILE", help="On yes, save the proof for 'relsim recheck'.")] = None,
    write_inverse: Annotated[
        str | None, Option(metavar="FILE", help="On yes, save the inverse as a rules file.")
    ] = None,
    strict: Annotated[bool, Option("--strict", help="Fail also where an image can violate the target schema.")] = False,
    json: Json = False,
) -> None:
    """Prove that a mapping loses nothing, or show what it loses.

    Example:
      relsim verify example:dblp --mapping DBLP2SIGM --write-inverse back.rules
    """
    file = rl.load_rules(rules)
    result = rl.verify(file.mapping(mapping), file.mapping(inverse) if inverse else None)
    if result and proof:
        result.write_proof(proof)
    if result and write_inverse:
        result.write_inverse(write_inverse)
    show(result, json)
    exit_with(result.target if strict and (result or result.target == "no") else result.verdict)


@limited_by(*SEARCHING)
def translate(
    rules: RulesPath,
    pattern: PatternText,
    mapping: MappingName = None,
    reverse: Annotated[bool, Option("--reverse", help="Translate from the target to the source.")] = False,
    json: Json = False,
) -> None:
    """Say a pattern for a mapping's source in its target's labels, with the same counts.

    Example:
      relsim translate example:dblp 'area/pub-in' --mapping DBLP2SIGM
    """
    file = rl.load_rules(rules)
    result = rl.translate(file.mapping(mapping), rl.parse_pattern(pattern, file.prefixes), reverse=reverse)
    show_json({"pattern": str(result)}) if json else show(result)
