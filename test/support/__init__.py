"""What several tests share: worlds, drives, sample files and the ROS harness."""
