# A node's answer to the roll call, or to a tick that awaits it.
string node         # its full name
string waiting_for  # empty when it is ready
int64[] slot        # the last that it has finished; empty if there is none
int64 process       # the id of its process, by which a world on the same computer tells a dead node from a late one
