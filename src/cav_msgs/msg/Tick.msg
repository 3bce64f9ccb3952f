# The world begins a slot.
int64 slot       # in 1/30 s; the world stands still in negative slots
bool roll_call   # the run has not begun: every node answers on /presence
uint32 packets   # in lockstep: how many were sent in the slot before
uint32 stops     # how often all vehicles have been told to stop
string[] seats   # the namespaces whose vehicles are on the road
string[] starts  # for each: an arrival as JSON, with the keys of `vehicles`; empty for a listed vehicle
string run       # tells this run from any other
string[] blind   # the seats that are sent no objects in this step, so that nobody waits for them
string[] awaited # the tick is repeated while time stands still; the nodes of these seats answer on /presence
string stop_reason  # of the latest of `stops`, as in ControlStatus.state; empty if it was asked for
string[] held    # the seats whose vehicles stand for the duration of a brake event, and are to drive on afterwards
