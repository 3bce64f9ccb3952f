"""Planning on a road with several lanes: which lane to ask for, who goes first in each, and behind whom to plan."""
