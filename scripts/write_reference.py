"""Writes docs/reference/ from the commands' help and the library's docstrings. Run it as `make reference`."""

import ast
import inspect
import re
import textwrap
from pathlib import Path
from typing import Any

import typer.main

import relsim_logic as rl
from relsim_logic.base import limits
from relsim_logic.cli.examples import EXAMPLES
from relsim_logic.cli.help import GROUPS
from relsim_logic.cli.main import application
from relsim_logic.cli.options import Reading

ROOT = Path(__file__).resolve().parent.parent
BANNER = "<!-- `make reference` writes this page from the code. Do not edit it. -->"
COMMANDS_INTRODUCTION = """\
`relsim COMMAND --help` shows the same in the shell. Each example runs as it stands: `example:NAME` is data or
rules that come with relsim. [Concepts](../concepts.md) explains the words, and
[Python and the shell](../interfaces.md) has the exit statuses."""
API_INTRODUCTION = """\
These are all the public names of `relsim_logic`, which the manual imports as `rl`. In the types, `pa` is
pyarrow, and a `FilePath` is text or a `Path`. A class without a section here is only a part of a result.
[Python and the shell](../interfaces.md) says which of them does the work of each command and flag."""
WIDEST_SIGNATURE = 88


def code(lines: list[str]) -> str:
    return textwrap.indent("\n".join(lines), "    ")


def table(header: list[str], rows: list[list[str]]) -> str:
    def line(cells: list[str]) -> str:
        return "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"

    return "\n".join([line(header), "|" + "---|" * len(header), *map(line, rows)])


def is_flag(parameter: Any) -> bool:
    return parameter.opts[0].startswith("-")


def parameter_table(parameters: list[Any]) -> str:
    rows = []
    for parameter in parameters:
        meaning, _, default = (parameter.help or "").partition(" [default: ")
        if not default.endswith("]"):
            meaning, default = parameter.help or "", ""
        if parameter.required:
            default = "required"
        elif parameter.default is True:
            default = "on"
        elif parameter.default is not None and parameter.default is not False:
            default = str(parameter.default)
        rows.append([f"`{spelling(parameter)}`", meaning, default.removesuffix("]")])
    return table(["argument or flag", "meaning", "default"], rows)


def spelling(parameter: Any) -> str:
    if not is_flag(parameter):
        return parameter.metavar
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {parameter.metavar or 'NUMBER'}"


def command_section(name: str, command: Any) -> list[str]:
    shown = [parameter for parameter in command.params if not parameter.hidden]
    reading, budgets = among(shown, Reading), among(shown, limits.Limits)
    own = [parameter for parameter in shown if parameter not in reading + budgets]
    section = [f"### {name}", command.help.partition("\n\n\b")[0], code(EXAMPLES[name])]
    if own:
        section.append(parameter_table(sorted(own, key=is_flag)))
    if reading:
        section.append("It takes the [flags for reading a graph](#flags-for-reading-a-graph).")
    if budgets:
        section.append("Its [limits](#limits) are " + ", ".join(f"`{one.opts[0]}`" for one in budgets) + ".")
    return section


def among(parameters: list[Any], group: type) -> list[Any]:
    names = inspect.signature(group).parameters
    return [parameter for parameter in parameters if is_flag(parameter) and parameter.name in names]


def commands_page() -> list[str]:
    commands = typer.main.get_command(application()).commands
    parts = ["# Commands", COMMANDS_INTRODUCTION]
    links = [[title, ", ".join(f"[{name}](#{name})" for name in names)] for title, names in GROUPS.items()]
    parts.append(table(["use", "commands"], links))
    for title, names in GROUPS.items():
        parts.append(f"## {title}")
        for name in names:
            parts += command_section(name, commands[name])
    shared = commands["info"].params
    parts += ["## Flags for reading a graph", "[Formats](../formats.md) explains them."]
    parts.append(parameter_table(among(shared, Reading)))
    parts += ["## Limits", "Every command accepts each of these. [Limits](../limits.md) explains them."]
    parts.append(parameter_table(among(shared, limits.Limits)))
    return parts


def definition(value: Any) -> Any:
    """Types are taken from the source, since each release of Python prints them in its own way."""
    return ast.parse(textwrap.dedent(inspect.getsource(value))).body[0]


def type_text(annotation: ast.expr) -> str:
    is_quoted = isinstance(annotation, ast.Constant) and isinstance(annotation.value, str)
    text = annotation.value if is_quoted else ast.unparse(annotation)
    return re.sub(r"\b(?!pa\.)[a-z]+\.(?=[A-Z])", "", text)  # our modules' short names mean nothing to a reader


def signature(name: str, function: Any) -> str:
    source = definition(function)
    types = {node.arg: node.annotation for node in ast.walk(source.args) if isinstance(node, ast.arg)}
    parts: list[str] = []
    for one in inspect.signature(function).parameters.values():
        if one.name == "self" or one.name.startswith("_"):
            continue
        if one.kind is one.KEYWORD_ONLY and not any(part.startswith("*") for part in parts):
            parts.append("*")
        stars = {one.VAR_POSITIONAL: "*", one.VAR_KEYWORD: "**"}.get(one.kind, "")
        default = "" if one.default is one.empty else f" = {one.default!r}"
        parts.append(f"{stars}{one.name}: {type_text(types[one.name])}{default}")
    result = "" if source.name == "__init__" else f" -> {type_text(source.returns)}"
    line = f"{name}({', '.join(parts)}){result}"
    if len(line) <= WIDEST_SIGNATURE:
        return code([line])
    return code([f"{name}(", *(f"    {part}," for part in parts), f"){result}"])


def public_members() -> dict[str, list[str]]:
    """By class, as the stored interface lists them. The other members serve the package's own layers."""
    members: dict[str, list[str]] = {}
    for line in (ROOT / "tests/stored/interface.txt").read_text().splitlines():
        name = line.partition("(")[0].split()[-1]
        if line.startswith("class "):
            current = members[name] = []
        elif line.startswith("  "):
            current.append(name)
    return members


def field_type(kind: type, name: str) -> str:
    for owner in kind.__mro__:
        if owner.__module__.startswith("relsim_logic"):
            for node in definition(owner).body:
                if isinstance(node, ast.AnnAssign) and node.target.id == name:
                    return type_text(node.annotation)
    return type(getattr(kind, name)).__name__


def class_section(name: str, kind: type, members: list[str]) -> list[str]:
    section, attributes, methods = [f"### {name}"], [], []
    if kind is rl.Similarity:  # the others come from functions
        section.append(signature(name, kind.__init__))
    section.append(inspect.getdoc(kind))
    if kind.__base__.__name__ in rl.__all__:
        section.append(f"It is a [{kind.__base__.__name__}](#{kind.__base__.__name__.lower()}).")
    for member in members:
        value = getattr(kind, member, None)
        getter = getattr(value, "fget", None) or getattr(value, "func", None)  # of a property, or a cached one
        if getter:
            meaning = " ".join((getter.__doc__ or "").split())
            attributes.append([f"`{member}`", f"`{type_text(definition(getter).returns)}`", meaning])
        elif inspect.isfunction(value) or inspect.ismethod(value):
            methods += [f"#### {name}.{member}", signature(member, value), inspect.getdoc(value)]
        else:
            attributes.append([f"`{member}`", f"`{field_type(kind, member)}`", ""])
    if attributes:
        section.append(attribute_table(attributes))
    return section + methods


def attribute_table(rows: list[list[str]]) -> str:
    if any(meaning for _, _, meaning in rows):
        return table(["attribute", "type", "meaning"], rows)
    return table(["attribute", "type"], [[name, kind] for name, kind, _ in rows])


def api_page() -> list[str]:
    members = public_members()
    functions, classes, errors = ["## Functions"], ["## Classes"], ["## Errors and notices"]
    for name in rl.__all__:
        value = getattr(rl, name)
        if not inspect.isclass(value):
            functions += [f"### {name}", signature(name, value), inspect.getdoc(value)]
        elif issubclass(value, Exception):
            errors += class_section(name, value, members[name])
        else:
            classes += class_section(name, value, members[name])
    return ["# Python API", API_INTRODUCTION, *functions, *classes, *errors]


def pages() -> dict[Path, str]:
    parts = {"commands.md": commands_page(), "api.md": api_page()}
    return {ROOT / "docs/reference" / name: "\n\n".join(filter(None, [BANNER, *parts[name]])) + "\n" for name in parts}


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
