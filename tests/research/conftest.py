import os
import re
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.fixture
def examples(tmp_path_factory, monkeypatch):
    """Both example packages, with the entry points of their pyproject.toml, for this process and its children."""
    site = tmp_path_factory.mktemp("site")
    for folder in (EXAMPLES / "plugin", EXAMPLES / "learning"):
        project = (folder / "pyproject.toml").read_text()
        name, version = (re.search(rf'^{key} = "(.*)"', project, re.MULTILINE)[1] for key in ("name", "version"))
        (information := site / f"{name.replace('-', '_')}-{version}.dist-info").mkdir()
        (information / "METADATA").write_text(f"Name: {name}\nVersion: {version}\n")
        groups = re.findall(r'^\[project\.entry-points\.(".*"\]\n(?:.+\n)+)', project, re.MULTILINE)
        (information / "entry_points.txt").write_text("".join(f"[{group}" for group in groups).replace('"', ""))
        monkeypatch.syspath_prepend(folder)
    monkeypatch.syspath_prepend(site)
    paths = [site, EXAMPLES / "plugin", EXAMPLES / "learning", os.environ.get("PYTHONPATH")]
    monkeypatch.setenv("PYTHONPATH", os.pathsep.join(map(str, filter(None, paths))))
    return EXAMPLES
