"""Plans the merge with the other vehicles, by ADMM."""
