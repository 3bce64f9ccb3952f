"""A vehicle's only link to the others: packets, the channel and the checks on what arrives."""
