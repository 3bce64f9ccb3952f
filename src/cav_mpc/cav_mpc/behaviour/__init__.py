"""What to do: whom to follow, when to change lane, and how fast to go."""
