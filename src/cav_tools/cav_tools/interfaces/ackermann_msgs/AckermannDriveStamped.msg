# The same on the wire as ackermann_msgs/AckermannDriveStamped. Built only where that is not installed.
std_msgs/Header header
AckermannDrive drive
