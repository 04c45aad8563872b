"""ROS 2 nodes of grid_navigation. Each converts messages and calls one object."""
