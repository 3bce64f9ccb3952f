"""The page of results as it is committed."""

import re

import pytest

from figures import ROOT
from figures.tables import TABLES

PAGE = (ROOT / "docs" / "results.md").read_text("utf-8")
BLOCKS = dict(re.findall(r"<!-- begin generated: (\w+) -->(.*?)<!-- end generated: \1 -->", PAGE, re.DOTALL))
ONE_NUMBER_OR_A_DASH = re.compile(r"-?\d{1,3}(,\d{3})*(\.\d+)?|–")


def cells_beside_labels(block):
    """Of all tables in a block. The labels are the columns before the first that is aligned to the right."""
    cells = []
    for table in re.findall(r"(?:^\|.*\n)+", block, re.MULTILINE):
        header, rule, *rows = ([cell.strip() for cell in line.split("|")[1:-1]] for line in table.splitlines())
        assert rows and all(len(row) == len(header) for row in rows)
        cells += [cell for row in rows for cell in row[rule.index("---:") :]]
    return cells


def test_the_page_has_a_block_for_each_table():
    assert list(BLOCKS) == list(TABLES)


@pytest.mark.parametrize("name", TABLES)
def test_each_cell_holds_one_number(name):
    cells = cells_beside_labels(BLOCKS[name])
    assert cells, f"the block is empty; run: make figures TABLE={name}"
    assert [cell for cell in cells if not ONE_NUMBER_OR_A_DASH.fullmatch(cell)] == []
    assert "**Method.**" in BLOCKS[name]
