"""What the nodes share. Only this subpackage and the node modules import ROS."""
