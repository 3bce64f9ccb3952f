"""One vehicle: how it moves, how its actuators answer, and how it follows another."""
