"""``make figures``: measures the project's figures again, and writes the tables of docs/results.md.

This is a developer's tool, and is not installed. Each module of ``figures.tables`` says which jobs its tables need,
and how their results become Markdown. ``renew`` has the missing jobs run by ``workers``, keeps their results in the
``store``, and writes each complete table into the ``page``.
"""

from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]


class FiguresError(Exception):
    """Something that the user can put right. It is shown without a traceback."""
