"""Runs real SUMO on a scenario's road and arrivals, and compares it with this product by the same measures."""
