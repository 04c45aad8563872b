# TurtleBot 3 Waffle and Waffle Pi.

/**:
  ros__parameters:
    base_frame_id: base_footprint
    enable_stamped_cmd_vel: true  # false on Humble
    footprint: "[[0.077, 0.155], [-0.205, 0.155], [-0.205, -0.155], [0.077, -0.155]]"  # m
    max_linear_speed: 0.26  # m/s
    max_angular_speed: 1.82  # rad/s
    input_timeout: 0.45  # s; the lidar gives only 5 scans a second

# Its base and its LDS-01 lidar, for trying a mission in the simulator.
simulator:
  ros__parameters:
    command_timeout: 1000000.0  # s; it has none, so the last command holds
    min_linear_speed: 0.01  # m/s; the driver cuts commands to whole hundredths
    min_angular_speed: 0.01  # rad/s
    lidar_rate: 5.0
    lidar_min_range: 0.12
    lidar_max_range: 3.5
    lidar_zeros: true
    lidar_x: -0.064
