"""ROS 2 nodes of grid_localization. Each converts messages and calls one object."""
