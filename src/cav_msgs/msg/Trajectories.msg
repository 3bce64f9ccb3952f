# The nominal trajectories of one slot, between a bridge and its controller. Each array holds them end to end.
int64 slot
string[] senders
string[] routes
float64[] fields  # 7 each: time, iteration, s, x, y, length, width
uint32[] sizes    # 1 each: the number of states
float32[] states  # 4 a state: x and y from the point above, heading, speed
float64[] abilities  # 4 each: cruise speed, engine_accel, brake and reaction time; zeros if it announces none
