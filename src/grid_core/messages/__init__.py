"""ROS messages read by their fields and paired with TF, live or from a bag."""
