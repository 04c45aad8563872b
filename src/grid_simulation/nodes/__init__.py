"""ROS 2 nodes of grid_simulation. Each converts messages and calls one object."""
