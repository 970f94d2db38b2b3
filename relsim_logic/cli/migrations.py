"""The command that changes a database in place."""

from typing import Annotated

from typer import Argument, Option

import relsim_logic as rl
from relsim_logic.cli.console import show_json, show_rows, show_text
from relsim_logic.cli.options import SEARCHING, Json, MappingName, RulesPath, limited_by


@limited_by(*SEARCHING)
def migrate(
    rules: RulesPath,
    database: Annotated[str, Argument(metavar="DATABASE", help="A SQLite or DuckDB file, or a postgresql:// address.")],
    mapping: MappingName = None,
    dry_run: Annotated[bool, Option("--dry-run", help="Print the script, and change nothing.")] = False,
    undo: Annotated[bool, Option("--undo", help="Run the mapping's inverse.")] = False,
    drop_object: Annotated[
        list[str] | None,
        Option("--drop-object", metavar="NAME", help="Give up this index, view or the like. May be repeated."),
    ] = None,
    json: Json = False,
) -> None:
    """Change a database in place by a mapping that is proved lossless, in one transaction."""
    chosen = rl.load_rules(rules).mapping(mapping)
    done = rl.migrate(chosen, database, dry_run=dry_run, undo=undo, drop_objects=drop_object or ())
    if json:
        show_json(done.to_dict())
    elif dry_run:
        show_text(done.script)
    else:
        rows = [(name, done.before.get(name), done.after.get(name)) for name in done.before | done.after]
        show_rows(["table", "before", "after"], rows)
