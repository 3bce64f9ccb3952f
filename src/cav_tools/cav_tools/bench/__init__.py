"""Times the planner, the solvers and the whole step."""
