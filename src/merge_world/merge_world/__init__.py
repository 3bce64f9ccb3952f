"""The simulated world, and the ways to run vehicles in it."""
