"""Turns a map into a scenario: read its lanes, find the on-ramps, lay one out, and write and draw it."""
