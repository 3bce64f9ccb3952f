"""Optional dependencies: says how to get the one that is missing."""

from __future__ import annotations

import json
import shlex
import sys
from importlib.metadata import PackageNotFoundError, distribution
from importlib.util import find_spec
from urllib.parse import unquote, urlsplit

from cav_core.errors import InputError


def require(extra: str, *modules: str) -> None:
    """Refuse to go on unless these modules, which the extra brings, can be imported."""
    missing = [module for module in modules if not _present(module)]
    if missing:
        raise InputError(f"this needs {', '.join(missing)}, from the extra '{extra}'. {advice(extra)}")


def _present(module: str) -> bool:
    try:
        return find_spec(module) is not None
    except ImportError:
        return False


def advice(extra: str) -> str:
    """The project has no name on PyPI, so the line points at wherever it was installed from (PEP 610)."""
    pip = f"{shlex.quote(sys.executable)} -m pip install"
    try:
        origin = json.loads(distribution("cav-merge").read_text("direct_url.json") or "{}")
    except PackageNotFoundError:
        origin = {}
    if "url" not in origin:
        return f"In a clone of cav-merge, install it with:\n  {pip} '.[{extra}]'"
    url = origin["url"]
    if vcs := origin.get("vcs_info"):
        target = f"cav-merge[{extra}] @ {vcs['vcs']}+{url}@{vcs['commit_id']}"
    elif url.startswith("file:"):
        target = f"{unquote(urlsplit(url).path)}[{extra}]"
    else:
        target = f"cav-merge[{extra}] @ {url}"
    editable = " -e" if origin.get("dir_info", {}).get("editable") else ""
    return f"Install it with:\n  {pip}{editable} {shlex.quote(target)}"
