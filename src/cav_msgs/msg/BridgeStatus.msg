# A bridge has finished a slot. In real time it says so once in each step.
string vehicle
int64 slot
uint32 packets           # sent in this slot
uint64 sent_bytes        # since the node took on this vehicle
uint32 max_packet_bytes
string[] neighbours      # who has been heard lately
string error             # the channel model's first failure: a line that names it, then the traceback
