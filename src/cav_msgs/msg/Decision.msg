# One of a vehicle's decisions has changed. These become the rows of decisions.csv.
float64 time
string kind        # mode, radio, order, promise, lane_change, safety or braking
string state
string other       # the other vehicle's id, if it has been heard
float64[] seen_at  # otherwise its x and y in the map; empty if there is no other vehicle
