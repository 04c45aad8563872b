/**:
  ros__parameters:
    range_noise: 0.55
    range_noise_share: 0
    range_scale_sigma: 0.1
    range_offset_sigma: 0.2
    travel_noise: 0.035
    sideways_noise: 0.03
    veer_noise: 0.002
    turn_noise: 0.005
    spin_noise: 0.0005
    veer_sigma: 0.005
    gyro_bias_sigma: 0.005
