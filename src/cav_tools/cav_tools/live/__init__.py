"""The live view of a run on ROS, for a browser on the same computer."""
