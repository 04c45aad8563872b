# TurtleBot 4, standard and Lite.

/**:
  ros__parameters:
    base_frame_id: base_link
    enable_stamped_cmd_vel: true  # false on Humble
    robot_radius: 0.175  # m
    max_linear_speed: 0.306  # m/s; 0.46 with the Create 3's `safety_override: full`
    max_angular_speed: 1.9  # rad/s
    max_linear_acceleration: 0.9  # m/s^2, as its wheels
    max_angular_acceleration: 7.7  # rad/s^2, the same for wheels 0.233 m apart
    max_backup_distance: 0.15  # m; 100 with `safety_override: backup_only`

# Its base and its lidar, for trying a mission in the simulator.
simulator:
  ros__parameters:
    wheel_separation: 0.233
    wheel_acceleration: 0.9
    lidar_rate: 7.7
    lidar_beams: 720
    lidar_min_range: 0.15
    lidar_max_range: 12.0
    lidar_x: -0.04
    lidar_yaw: 1.5708
