# The same on the wire as ackermann_msgs/AckermannDrive. Built only where that is not installed.
float32 steering_angle
float32 steering_angle_velocity
float32 speed
float32 acceleration
float32 jerk
