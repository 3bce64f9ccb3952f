"""Figures for one column of a paper, as PDF files. It needs the extra plots."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib.style
from matplotlib.figure import Figure

from merge_world.output.run_files import partial_name

# Above the plot, where it covers nothing.
LEGEND: dict[str, Any] = {"loc": "lower right", "bbox_to_anchor": (1, 1), "frameon": False, "borderaxespad": 0}
WIDTH, HEIGHT = 3.5, 2.5  # inches; the height is that of a plain plot
STYLE = {
    "font.family": "STIXGeneral",  # like the Times of most journals, and part of Matplotlib
    "font.size": 9,
    "axes.titlesize": 9,
    "xtick.labelsize": 8,
    "ytick.labelsize": 8,
    "legend.fontsize": 8,
    "lines.linewidth": 1,
    "lines.markersize": 4,
    "axes.linewidth": 0.6,
    "axes.formatter.useoffset": False,
    "pdf.fonttype": 42,  # TrueType, since publishers refuse the Type 3 that is the default
}


@contextmanager
def column_figure(path: Path, height: float = HEIGHT) -> Iterator[Figure]:
    """A figure to draw on, which is then written whole. A user's own style does not change it."""
    partial = path.with_name(partial_name(path.name))
    with matplotlib.style.context(["default", STYLE]):
        yield (figure := Figure(figsize=(WIDTH, height), constrained_layout=True))
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            figure.savefig(partial, format="pdf", metadata={"CreationDate": None})  # the same data give the same file
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def plain(label: str, longest: int = 60) -> str:
    """A user's text, which Matplotlib is not to read as a formula."""
    return (label if len(label) <= longest else f"{label[: longest - 1]}…").replace("$", r"\$")
