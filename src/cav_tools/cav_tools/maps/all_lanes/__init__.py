"""Imports the whole of one carriageway: every lane, every on-ramp along it, and their speed limits."""
