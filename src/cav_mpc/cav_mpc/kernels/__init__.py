"""Loops for Cython, which only the compiled path imports. See ``cav_core.compiled.has_kernel``."""
