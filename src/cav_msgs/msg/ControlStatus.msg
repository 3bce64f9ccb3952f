# One slot of a controller. What follows `command` is set only along with it.
SlotInputs inputs
float64 seconds    # of processor time in the core, since the last status
float64[] command  # time, speed, acceleration and steering angle; empty but in a step's first slot
string state       # "driving", or why the vehicle is held or stopped
bool solver_ok
uint32 solver_iterations
string guard       # the guard's rule that changed the command
bool planned       # whether it followed a plan
bool by_radio      # no objects have ever come, so it knows of others only what it hears
string error       # a plug-in's first failure: a line that names it, then the traceback
Decision[] decisions  # those that changed in this step
string[] heard     # whose trajectories have arrived since the last step
