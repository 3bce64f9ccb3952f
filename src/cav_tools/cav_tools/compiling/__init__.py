"""Builds the compiled path, which ``cav_core.compiled`` switches to."""
