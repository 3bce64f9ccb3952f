"""A figure with its data, and the look that all figures share: one column of the paper wide."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

from matplotlib.figure import Figure

from cav_tools.sweep.plots import COLOURS

COLUMN = 3.5  # inches
STYLE: dict[Any, Any] = {
    "font.size": 7.5,
    "axes.titlesize": 7.5,
    "axes.titlepad": 3,
    "axes.labelpad": 2,
    "axes.linewidth": 0.5,
    "xtick.labelsize": 7,
    "ytick.labelsize": 7,
    "xtick.major.size": 2,
    "ytick.major.size": 2,
    "xtick.major.pad": 2,
    "ytick.major.pad": 2,
    "legend.fontsize": 7,
    "legend.frameon": False,
    "legend.columnspacing": 1.0,
    "legend.handletextpad": 0.4,
    "lines.linewidth": 0.9,
    "lines.markersize": 3,
    "grid.alpha": 0.3,
    "grid.linewidth": 0.4,
    "svg.hashsalt": "cav-merge",
}
_DASHES = ("-", "--", "-.", ":", (0, (5, 1, 1, 1, 1, 1)), (0, (6, 1)))


class Sheet(NamedTuple):
    name: str  # of its files
    title: str
    note: str
    figure: Figure
    header: Sequence[str]
    rows: Sequence[Sequence[object]]
    is_table: bool = False  # whether the page shows the rows


def panels(height: float, rows: int = 1, columns: int = 1, **options: Any) -> tuple[Figure, list[Any]]:
    figure = Figure(figsize=(COLUMN, height), constrained_layout=True)
    return figure, list(figure.subplots(rows, columns, squeeze=False, **options).flat)


def line(index: int) -> dict[str, Any]:
    """Series differ in dashes as well as in colour."""
    return {"color": COLOURS[index], "linestyle": _DASHES[index]}


def legend_above(figure: Figure, axes: Any, columns: int) -> None:
    """Of what is labelled in ``axes``, each label once."""
    handles, labels = axes.get_legend_handles_labels()
    entries = dict(zip(labels, handles, strict=True))
    share = (0.15 * -(-len(entries) // columns) + 0.05) / figure.get_figheight()
    figure.legend(entries.values(), entries, loc="upper center", ncol=columns, borderaxespad=0, labelspacing=0.3)
    figure.set_layout_engine("constrained", rect=(0, 0, 1, 1 - share))


def cell(value: object, digits: int = 3) -> str:
    """A value as text. What was not measured stays empty."""
    if isinstance(value, float):
        return "" if value != value else f"{value:.0f}" if 10**digits <= value < 1e7 else f"{value:.{digits}g}"
    return "" if value is None else str(value)
