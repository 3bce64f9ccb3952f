"""What a run leaves behind: its folder, its trace and its measures."""
