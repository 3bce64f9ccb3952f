"""The world on ROS, and the processes of a run."""
