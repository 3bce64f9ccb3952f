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
string[] lanes    # 2 each: its lane, and the one that it asks for or "". It is empty if no plan names a lane.
float64[] requests  # 2 each, likewise: the s by which it needs its gap in that lane, and its need: 0 by choice,
                    # 1 its own lane ends or is blocked, 2 it is over the lane line already
