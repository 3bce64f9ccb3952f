"""Looks at a scenario before it runs, to refuse what cannot work and to warn of what may go wrong."""
