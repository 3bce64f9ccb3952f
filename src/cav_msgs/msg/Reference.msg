# What a planner asks of its own controller, once in each step.
int64 slot
bool issued                # false: the planner runs, but has nothing to ask
float64 time
float64 anchor             # the time of the first sample
float64[] s                # one sample a step; empty while there is no plan
float64[] points           # 2 a sample: x and y in the map
string[] leaders           # vehicles that this one has promised to yield to
string[] followers         # vehicles that have promised to yield to this one
float64[] followers_until  # when each of those promises ends
string lane                # on a road with several lanes: the one to be in
