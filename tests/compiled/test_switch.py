"""A build is used only while it is whole and of the present source, and what goes wrong in making one is named."""

import ast
import json

import pytest

from cav_core import compiled
from cav_tools.compiling import build
from cav_tools.compiling.hints import with_hints
from cav_tools.compiling.modules import ORDINARY, PACKAGES, among


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "build_folder", lambda: tmp_path / "built")
    return tmp_path / "built"


@pytest.fixture
def source(tmp_path, folder, monkeypatch):
    """A package with a build."""
    (tmp_path / "tiny").mkdir()
    (file := tmp_path / "tiny" / "__init__.py").write_text("A = 1\n")
    monkeypatch.syspath_prepend(tmp_path)
    folder.mkdir()
    (folder / "tiny.so").touch()
    manifest = {"fingerprint": compiled.fingerprint(["tiny"]), "packages": ["tiny"], "modules": {"tiny": "tiny.so"}}
    (folder / compiled.MANIFEST).write_text(json.dumps(manifest))
    assert compiled.stored_build() == ({"tiny": str(folder / "tiny.so")}, "")
    return file


def test_an_edit_or_a_new_file_ends_its_use_and_undoing_that_restores_it(source):
    source.write_text("A = 2\n")
    assert not compiled.stored_build().files and "has changed" in compiled.stored_build().why_not
    source.write_text("A = 1\n")
    assert compiled.stored_build().files
    source.with_name("more.py").touch()
    assert not compiled.stored_build().files


@pytest.mark.parametrize("text", ["", "[]", "{}", '{"fingerprint": 1, "packages": 2}', "\0"])
def test_a_damaged_manifest_means_the_plain_path(source, folder, text):
    (folder / compiled.MANIFEST).write_text(text)
    assert compiled.stored_build() == ({}, "the build is damaged, so run cav-merge compile again")


def test_so_does_a_missing_file(source, folder):
    (folder / "tiny.so").unlink()
    assert "damaged" in compiled.stored_build().why_not


def test_with_no_compiler_the_command_says_what_to_install(folder, invoke, monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    result = invoke("compile")
    assert result.exit_code == 2 and "no-such-compiler" in result.output and "apt install" in result.output
    assert compiled.stored_build().why_not == "cav-merge compile has not been run"


def test_source_that_does_not_compile_is_named_and_leaves_no_build(folder, invoke, monkeypatch, tmp_path):
    (wrong := tmp_path / "timing.py").write_text('"""Wrong."""\n\nSTEP: float = "a tenth"\n')
    monkeypatch.setattr(
        compiled, "sources_of", lambda name: {"cav_core/timing.py": wrong} if name == "cav_core" else {}
    )
    result = invoke("compile")
    assert result.exit_code == 2 and "cav_core/timing.py:3" in result.output
    assert not (folder / compiled.MANIFEST).exists() and (folder / build.WORK).is_dir()


def test_the_hints_move_no_line():
    def lines_of(text):
        functions = (node for node in ast.walk(ast.parse(text)) if isinstance(node, ast.FunctionDef))
        return {(node.name, node.lineno, node.end_lineno) for node in functions}

    sources = {name: file for package in PACKAGES for name, file in compiled.sources_of(package).items()}
    added = set()
    for name in among(sources, ORDINARY):
        text = sources[name].read_text("utf-8")
        before, after = lines_of(text), lines_of(with_hints(text))
        assert before <= after, name
        added |= {function for function, _, _ in after - before}
    assert added == {"__init__", "__reduce__"}
