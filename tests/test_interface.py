"""What users' programs are written against. A line of `stored/interface.txt` changes only by growing."""

import dataclasses
import inspect
import re
from pathlib import Path

import relsim_logic as rl
from tests.cli.test_cli import COMMANDS

# What the model's classes offer the other layers. The manual promises only their names, parts and text.
INTERNAL = {
    "Mapping": {"all_rules", "carried_types", "keeps_annotations"},
    "Program": {"data", "declared", "dialect", "folder", "hidden", "inputs", "numeric", "sizes"},
    "Rule": {"body", "frontier", "heads", "literals", "place"},
    "Schema": {"fact_types", "generic_facts", "narrow_constraints", "wide_groups"},
}


def signature(function):
    parameters = [one.replace(annotation=one.empty) for one in inspect.signature(function).parameters.values()]
    return str(inspect.Signature([one for one in parameters if one.name != "self" and one.name[0] != "_"]))


def interface():
    for name in rl.__all__:
        value = getattr(rl, name)
        if not inspect.isclass(value):
            yield name + signature(value)
            continue
        yield f"class {name}" + (signature(value) if name == "Similarity" else "")
        ours = [kind for kind in value.__mro__ if kind.__module__.startswith("relsim_logic")]
        names = {member for kind in ours for member in vars(kind)}
        names |= {field.name for field in dataclasses.fields(value)} if dataclasses.is_dataclass(value) else set()
        for member in sorted(member for member in names - INTERNAL.get(name, set()) if member[0] != "_"):
            found = getattr(value, member, None)
            yield f"  {member}" + (signature(found) if inspect.isfunction(found) or inspect.ismethod(found) else "")
    for name, command in COMMANDS.items():
        shown = [one for one in command.params if not getattr(one, "hidden", False)]
        flags = ["/".join(one.opts) if one.opts[0][0] == "-" else one.metavar for one in shown]
        yield " ".join(["relsim", name, *flags])


def test_the_public_names_signatures_commands_and_flags():
    assert list(interface()) == (Path(__file__).parent / "stored/interface.txt").read_text().splitlines()


def test_each_public_name_is_documented_and_has_one_home():
    assert sorted(name for names in rl._HOMES.values() for name in names) == rl.__all__
    assert all(not re.match(rf"{name}\(", getattr(rl, name).__doc__) for name in rl.__all__)
