"""Runs Cython, mypyc and the C compiler on the copy of the source in the current folder.

It is a process of its own, since those tools change global state. What has not changed is not compiled again.
"""

from __future__ import annotations

import os
import sys
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from Cython.Build import cythonize
from mypyc.build import mypycify
from setuptools import Extension, setup
from setuptools.command.build_ext import build_ext

from cav_tools.compiling.modules import KERNELS, ORDINARY, among
from cav_tools.machine import cores

LIBRARY = "cav_merge_compiled"
# A multiplication and an addition are never fused, so that every processor rounds as Python does.
EXACT = "-ffp-contract=off"
DIRECT = ["-fvisibility=hidden", "-fno-plt"]  # calls take no detour through the linker's tables
# Most of mypyc's code only reports errors. These hints move that part out of the way of the instruction cache.
SELDOM_CALLED = """
struct _object;
#define COLD __attribute__((cold))
COLD void CPy_AddTraceback(const char *, const char *, int, struct _object *);
COLD void CPy_AttributeError(const char *, const char *, const char *, const char *, int, struct _object *);
COLD void CPy_TypeError(const char *, struct _object *);
COLD void CPy_TypeErrorTraceback(const char *, const char *, int, struct _object *, const char *, struct _object *);
COLD void CPyError_OutOfMemory(void);
#undef COLD
"""
# Others' types differ from version to version, and would decide whether the build works.
MYPY_OPTIONS = ["--config-file=", "--no-site-packages", "--ignore-missing-imports", "--follow-imports=silent"]
# The kernels check the size of each array once, and a division by zero gives infinity, as in NumPy.
DIRECTIVES = {"language_level": 3, "cdivision": True, "cpow": True, "binding": False, "infer_types": True}


def kernels(files: list[str]) -> list[Extension]:
    flags = ["-O3", "-g0", "-fno-math-errno", EXACT, *DIRECT]
    # C's own complex numbers call a library for each product.
    macros = [("NPY_NO_DEPRECATED_API", "NPY_1_7_API_VERSION"), ("CYTHON_CCOMPLEX", "0")]
    extensions = [
        Extension(_module(file), [file], [np.get_include()], list(macros), extra_compile_args=flags) for file in files
    ]
    translate: Any = cythonize  # it has no annotations
    return translate(extensions, build_dir="c", compiler_directives=DIRECTIVES, nthreads=cores(), quiet=True)


def ordinary(files: list[str]) -> list[Extension]:
    """One library, within which calls are direct, and a stub for each module."""
    extensions = mypycify(
        [*MYPY_OPTIONS, *files], multi_file=True, group_name=LIBRARY, opt_level="2", debug_level="0", target_dir="c"
    )
    (hints := Path("seldom_called.h")).write_text(SELDOM_CALLED)
    flags = [EXACT, *DIRECT, "-include", hints.name, "-Wno-error"]
    for extension in extensions:
        extension.extra_compile_args = [*extension.extra_compile_args, *flags]
    return extensions


class OnEveryCore(build_ext):  # type: ignore[misc]
    """setuptools would compile the many files of one library in turn, and all of them after any change."""

    def build_extensions(self) -> None:
        compile_all = self.compiler.compile

        def compile_one(source: str, options: dict[str, Any]) -> str:
            (target,) = self.compiler.object_filenames([source], output_dir=options["output_dir"])
            inputs = [source, *(name for name in options["depends"] if name.endswith(".h"))]
            if not os.path.exists(target) or max(map(os.path.getmtime, inputs)) >= os.path.getmtime(target):
                compile_all([source], **options)
            return target

        with ThreadPoolExecutor(cores()) as pool:
            self.compiler.compile = lambda sources, **options: list(
                pool.map(partial(compile_one, options=options), sources)
            )
            super().build_extensions()


def _module(file: str) -> str:
    return file.removesuffix(".py").replace("/", ".")


def main() -> None:
    """The argument is the file that gets the names of the modules."""
    files = sorted(path.as_posix() for path in Path().rglob("*.py"))
    extensions = [*kernels(among(files, KERNELS)), *ordinary(among(files, ORDINARY))]
    arguments = ["--quiet", "build_ext", "--build-lib=lib", "--build-temp=objects", f"--parallel={cores()}"]
    setup(
        name="compiled", packages=[], ext_modules=extensions, cmdclass={"build_ext": OnEveryCore}, script_args=arguments
    )
    Path(sys.argv[1]).write_text("\n".join(extension.name for extension in extensions))


if __name__ == "__main__":
    main()
