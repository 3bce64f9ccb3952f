"""Runs Cython, mypyc and the C compiler on the copy of the source in the current folder.

It is a process of its own, since those tools change global state. What has not changed is not compiled again.
"""

from __future__ import annotations

import sys
from collections import defaultdict
from pathlib import Path
from typing import Any

import numpy as np
from Cython.Build import cythonize
from mypyc.build import mypycify
from setuptools import Extension, setup

from cav_tools.compiling.modules import KERNELS, ORDINARY, among
from cav_tools.machine import cores

# A multiplication and an addition are never fused, so that every processor rounds as Python does.
EXACT = "-ffp-contract=off"
# Others' types differ from version to version, and would decide whether the build works.
MYPY_OPTIONS = ["--config-file=", "--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
# The kernels check the size of each array once, and a division by zero gives infinity, as in NumPy.
DIRECTIVES = {"language_level": 3, "cdivision": True, "cpow": True, "binding": False, "infer_types": True}


def kernels(files: list[str]) -> list[Extension]:
    flags = ["-O3", "-g0", "-fno-math-errno", EXACT]
    # C's own complex numbers call a library for each product.
    macros = [("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"), ("CYTHON_CCOMPLEX", "0")]
    extensions = [
        Extension(_module(file), [file], [np.get_include()], list(macros), extra_compile_args=flags) for file in files
    ]
    translate: Any = cythonize  # it has no annotations
    return translate(extensions, build_dir="c", compiler_directives=DIRECTIVES, nthreads=cores(), quiet=True)


def ordinary(files: list[str]) -> list[Extension]:
    """A library for each folder, so that they compile side by side."""
    by_folder = defaultdict(list)
    for file in files:
        by_folder[file.rpartition("/")[0]].append(file)
    groups = [(members, f"compiled_{folder.replace('/', '_')}") for folder, members in by_folder.items()]
    extensions = mypycify(
        [*MYPY_OPTIONS, *files], separate=list(groups), opt_level="2", debug_level="0", target_dir="c"
    )
    for extension in extensions:
        extension.extra_compile_args = [*extension.extra_compile_args, EXACT, "-Wno-error"]
    return extensions


def _module(file: str) -> str:
    return file.removesuffix(".py").replace("/", ".")


def main() -> None:
    """The argument is the file that gets the names of the modules."""
    files = sorted(path.as_posix() for path in Path().rglob("*.py"))
    extensions = [*kernels(among(files, KERNELS)), *ordinary(among(files, ORDINARY))]
    arguments = ["--quiet", "build_ext", "--build-lib=lib", "--build-temp=objects", f"--parallel={cores()}"]
    setup(name="compiled", packages=[], ext_modules=extensions, script_args=arguments)
    Path(sys.argv[1]).write_text("\n".join(extension.name for extension in extensions))


if __name__ == "__main__":
    main()
