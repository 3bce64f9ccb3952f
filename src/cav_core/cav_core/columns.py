"""The columns of the tables of vehicles. A state has the first four, and a row of ``Objects`` has all."""

X, Y = 0, 1  # m, of the body's centre in the map
HEADING = 2  # rad
SPEED = 3  # m/s
ACCEL = 4  # m/s², the mean over the last step
LENGTH, WIDTH = 5, 6  # m

POSITION_COLUMNS, POSE_COLUMNS, STATE_COLUMNS = 2, 3, 4  # how many of the first columns each takes
OBJECT_COLUMNS = 7
