# A bridge has finished a slot. In real time it says so once in each step.
string vehicle
int64 slot
uint32 packets           # sent in this slot
uint64 sent_bytes        # since the node took on this vehicle
uint32 max_packet_bytes
string[] neighbours      # who has been heard lately
string error             # the channel model's first failure: a line that names it, then the traceback
uint64 sent_packets      # since the node took on this vehicle
float64 airtime          # s, likewise
float64 busy_ratio       # the share of the time for which the channel is taken, where this vehicle is
