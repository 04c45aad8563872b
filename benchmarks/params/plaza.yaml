# CMU Plaza: an outdoor mower with a gyro, and time-of-flight radios that give a range alone.
# No calibration is given. The filter learns the range scale, and how rough a run's odometry is.
/**:
  ros__parameters:
    range_noise: 0.6
    range_noise_share: 0.0
    range_scale_sigma: 0.1
    range_offset_sigma: 0.2
    travel_noise: 0.06
    sideways_noise: 0.055
    veer_noise: 0.001
    turn_noise: 0.003
    spin_noise: 0.0003
    veer_sigma: 0.003
    gyro_bias_sigma: 0.005
    turn_scale_sigma: 0.02
    calibration_time: 200000.0
    max_position_error: 2.0
