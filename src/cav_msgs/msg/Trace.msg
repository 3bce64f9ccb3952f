# One step of the run as the world sees it. Each array is a column of trace.csv, with an entry for each vehicle.
float64 time
string[] vehicle
float64[] x
float64[] y
float64[] heading
float64[] speed
float64[] accel
float64[] steer
float64[] length
float64[] width
string[] driver
string[] route
float64[] s
string[] guard
float64[] scheduled  # when each was due to enter
uint32 queued        # vehicles that are due and have not entered
int32[] lane
