"""What may be done. These parts need no plan and no solver, and have the last word on every command."""
