"""Reads and checks what users write: scenario files, overrides and lists of vehicles."""
