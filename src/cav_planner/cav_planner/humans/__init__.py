"""Gives human drivers a place in the plan: who they are, when they will merge, and who goes after them."""
