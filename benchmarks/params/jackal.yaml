# Clearpath's Jackal as the BARN challenge has it. Its controller allows 2 m/s, 4 rad/s, 20 m/s^2
# and 25 rad/s^2 (jackal_control), but tyres grip for only about 8 m/s^2.

/**:
  ros__parameters:
    footprint: "[[0.21, 0.165], [-0.21, 0.165], [-0.21, -0.165], [0.21, -0.165]]"
    max_linear_speed: 2.0
    max_angular_speed: 4.0
    max_linear_acceleration: 4.0
    max_angular_acceleration: 12.0

simulator:
  ros__parameters:
    command_timeout: 0.25
    wheel_acceleration: 8.0
    lidar_rate: 20.0
    lidar_beams: 720
    lidar_fov: 4.7124
    lidar_min_range: 0.06
    lidar_max_range: 10.0
    lidar_x: 0.055
    # Its odometry takes the heading from a gyro.
    odometry_turn_scale: 1.0
    odometry_veer: 0.0
    veer_noise: 0.005
    turn_noise: 0.01
