# The same on the wire as tf2_msgs/TFMessage. Built only where that is not installed.
geometry_msgs/TransformStamped[] transforms
