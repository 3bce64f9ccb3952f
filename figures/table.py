"""What a table is made of, and how it is written in Markdown."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from figures.job import Job, Result

Results = Mapping[str, Result]  # by the key of the job
NOT_MEASURED = "–"


class UnavailableError(Exception):
    """A table needs something that this computer lacks."""


@dataclass(frozen=True)
class Table:
    """One block of the page. It may hold several Markdown tables that come from the same jobs."""

    jobs: Sequence[Job]
    figures: Callable[[Results], str]  # the Markdown of what was measured
    method: str  # the Markdown of how it was measured
    pictures: Mapping[str, Callable[[Results], str]] = field(default_factory=dict)  # text by file name


class Row(NamedTuple):
    """The jobs behind one row of a table."""

    labels: Sequence[str]
    jobs: Sequence[Job]
    how: str = ""  # what the method says of this row alone


class Column(NamedTuple):
    """A column of numbers. Its header names the unit."""

    header: str
    measure: Callable[[Sequence[Result]], float | None]  # of the results of a row
    decimals: int = 0


def from_rows(headers: Sequence[str], columns: Sequence[Column], rows: Sequence[Row], method: str) -> Table:
    """The usual table, in which each row sums up its own jobs. ``headers`` are those of the rows' labels."""

    def figures(results: Results) -> str:
        lines = []
        for row in rows:
            own = [results[job.key] for job in row.jobs]
            lines.append([*row.labels, *(number(column.measure(own), column.decimals) for column in columns)])
        return markdown(headers, [column.header for column in columns], lines)

    hows = "\n".join(f"- {', '.join(row.labels)}: {row.how}" for row in rows if row.how)
    return Table([job for row in rows for job in row.jobs], figures, f"{method}\n\n{hows}".strip())


def number(value: float | None, decimals: int = 0) -> str:
    """The text of a cell."""
    if value is None:
        return NOT_MEASURED
    return f"{round(value, decimals) + 0.0:,.{decimals}f}"  # adding zero turns -0.0 into 0.0


def markdown(label_headers: Sequence[str], number_headers: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    """A table whose labels come first, and whose numbers are aligned to the right."""
    rule = ["---"] * len(label_headers) + ["---:"] * len(number_headers)
    return "\n".join(f"| {' | '.join(cells)} |" for cells in [[*label_headers, *number_headers], rule, *lines])
