"""A set of rows that grows, at a cost in proportion to what is added."""

from relsim_logic.engine.joins.table import Table

_RUN_RATIO = 4
_SMALL_RUN = 256


class Relation:
    """Disjoint tables of sharply falling size, so that old rows keep their order and indexes."""

    def __init__(self, arity: int) -> None:
        self.arity = arity
        self.runs: list[Table] = []
        self.size = 0

    def add(self, table: Table) -> Table:
        """Add rows, and return those that are new."""
        if self.arity > 2 and len(self.runs) == 1 and self.size + table.size < _SMALL_RUN:
            return self._add_to_few(table)
        for run in self.runs:
            if table.size:
                table = table.without(run)
        if table.size:
            self.size += table.size
            merging, total = [table], table.size
            while self.runs and self.runs[-1].size < max(_RUN_RATIO * total, _SMALL_RUN):
                merging.append(self.runs.pop())
                total += merging[-1].size
            self.runs = [*self.runs, Table.union(merging)]
        return table

    def _add_to_few(self, table: Table) -> Table:
        known = self.runs[0].row_set
        if new := table.row_set - known:
            self.runs = [Table.of_few(known | new, self.arity)]
            self.size += len(new)
        return table if len(new) == table.size else Table.of_few(new, self.arity)

    def table(self) -> Table:
        if len(self.runs) > 1:
            self.runs = [Table.union(self.runs)]
        return self.runs[0] if self.runs else Table.from_rows([], self.arity)
