"""Writing every node's ranking, a block at a time, so that a job that was stopped can go on."""

from __future__ import annotations

from itertools import chain

from relsim_logic.base.errors import InputError, RelsimError
from relsim_logic.base.files import FilePath, is_stream
from relsim_logic.data.writing import require_table_format, write_table
from relsim_logic.similarity.jobs.driver import Job
from relsim_logic.similarity.jobs.journal import Journal
from relsim_logic.similarity.naming import table_of
from relsim_logic.similarity.ranking.rankings import joined


def write_rankings(job: Job, path: FilePath, names: bool, resume: bool) -> None:
    """A stream gets each block as it comes. For a file they go to a journal first, and the file is written whole."""
    require_table_format(path)
    header = ["query", "node", "score"]
    if names:
        header.append("name")
    queries = job.all_queries()
    if is_stream(path):
        if resume:
            raise InputError("only a job that writes a file can be resumed", "give -o FILE")
        write_table(path, header, (table_of(job.store, block.answers, names) for block in job.blocks(queries)))
        return
    journal = Journal(path, job.recipe.fingerprint(job.store, job.k), resume)
    try:
        for block in job.blocks(queries[queries >= journal.next_node]):
            journal.add(int(block.queries[-1]) + 1, block.answers)
        blocks = chain([joined([])], journal.blocks())  # the empty one gives the columns their types
        write_table(path, header, (table_of(job.store, answers, names) for answers in blocks))
        journal.remove()
    except RelsimError:
        if journal.is_empty:
            journal.remove()
        raise
    finally:
        journal.close()
