# The plans of one slot, between a bridge and its planner. Each array holds them end to end.
int64 slot
string[] senders
string[] routes
float64[] fields  # 14 each: time, s, x, y, heading, speed, accel, length, ticket, arrival, waiting_line, on_plan,
                  # anchor, round
uint32[] sizes    # 3 each: the numbers of leaders, partners and values
string[] names    # the leaders, then the partners
float32[] values  # the planning method sets their layout
float64[] abilities  # 4 each: cruise speed, engine_accel, brake and reaction time; zeros if it announces none
float64[] humans  # for each: its pace and the number of humans that it sees, then s, speed, length and arrival of each
                  # of those. It is empty if no plan has either.
string[] human_routes
string[] lanes    # 3 each: its lane, the one that it asks for, and one that is blocked ahead; "" for none. It is empty
                  # if no plan names a lane.
float64[] requests  # 4 each, likewise: the s by which it needs its gap; its need, which is 0 by choice, 1 if its own
                    # lane ends or is blocked, and 2 once it is over the lane line; the blockage's s, and when it was seen
