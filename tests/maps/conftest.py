from pathlib import Path

import pytest


@pytest.fixture
def imported(invoke):
    """Imports a map to out.yaml, and gives what was printed."""
    for module in ("sumolib", "commonroad", "pyxodr"):
        pytest.importorskip(module)

    def run(path, *options, status=0):
        result = invoke("import", path, "--out", "out.yaml", *options)
        assert result.exit_code == status, result.output
        assert status or Path("out.map.png").read_bytes().startswith(b"\x89PNG")
        return result.output

    return run
