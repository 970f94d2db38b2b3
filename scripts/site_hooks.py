"""Hooks for MkDocs. The pages are written to be read in a checkout too, and the site needs a few things otherwise."""

import logging
import re
from pathlib import Path
from typing import Any

log = logging.getLogger("mkdocs.hooks")  # under `strict`, a warning here fails the build

_FENCED = re.compile(r"(?ms)(^```.*?^```$)")
_LINK = re.compile(r"\[([^\]]+)\]\((\.\./[^)#]*)[^)]*\)")


def on_config(config: Any) -> None:
    """The menu is the tables of the first page, so that the pages are listed once."""
    index = (Path(config.docs_dir) / "index.md").read_text(encoding="utf-8")
    config.nav = [{"Start": "index.md"}]
    for section in index.split("\n## ")[1:]:
        rows = re.findall(r"(?m)^\| \[(.*?)\]\((.*?)\)", section)
        if rows:
            config.nav.append({section.partition("\n")[0]: [{title: path} for title, path in rows]})


def on_page_markdown(markdown: str, page: Any, config: Any, **_: Any) -> str:
    parts = []
    for part in _FENCED.split(markdown):
        if part.startswith("```"):
            parts.append(_with_caption(part))
        else:
            parts.append(_with_bare_pipes(_without_links_out(part, Path(page.file.abs_src_path), config.docs_dir)))
    return "".join(parts)


def _with_caption(block: str) -> str:
    """A block that is a file has the file's name after its language, which MkDocs cannot read."""
    return re.sub(r"\A```(\w+) (\S+)\n", r"**`\2`**\n\n```\1\n", block)


def _with_bare_pipes(text: str) -> str:
    """In a table, GitHub needs a backslash before a pipe within backticks. MkDocs would show it."""

    def in_row(row: re.Match[str]) -> str:
        return re.sub(r"`[^`]*`", lambda span: span[0].replace(r"\|", "|"), row[0])

    return re.sub(r"(?m)^\|.*$", in_row, text)


def _without_links_out(text: str, page: Path, docs: str) -> str:
    """The site holds only the manual, so a link to another file of the checkout becomes that file's path."""
    folder = Path(docs).resolve()

    def replacement(link: re.Match[str]) -> str:
        target = (page.parent / link[2]).resolve()
        if target.is_relative_to(folder):
            return link[0]
        if not target.exists() or not target.is_relative_to(folder.parent):
            log.warning(f"{page.name} links to {link[2]}, which is not in the checkout")
            return link[1]
        path = target.relative_to(folder.parent).as_posix()
        return link[1] if link[1].strip("`/") == path else f"{link[1]} (`{path}` in the source)"

    return _LINK.sub(replacement, text)
