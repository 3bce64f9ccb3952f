from pathlib import Path

import pytest
from click.testing import CliRunner

from cav_tools.cli import cli


@pytest.fixture
def cav_merge(tmp_path, monkeypatch):
    """The command, in an empty folder. An exception that would have been a traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: CliRunner().invoke(cli, list(map(str, words)), catch_exceptions=False)


@pytest.fixture
def imported(cav_merge):
    """Imports a map to out.yaml, and gives what was printed."""
    for module in ("sumolib", "commonroad", "pyxodr"):
        pytest.importorskip(module)

    def run(path, *options, status=0):
        result = cav_merge("import", path, "--out", "out.yaml", *options)
        assert result.exit_code == status, result.output
        assert status or Path("out.map.png").read_bytes().startswith(b"\x89PNG")
        return result.output

    return run
