/**:
  ros__parameters:
    range_kind: depth
    range_scale: 1.03
    range_scale_sigma: 0.02
    range_offset_sigma: 0.05
    range_noise: 0.03
    range_noise_share: 0.025
    bearing_noise: 0.02
    bearing_offset_sigma: 0.02
    clutter_density: 0.03
    calibration_time: 3600
    sighting_delay: 0.04
    odometry_lead: 0.2
    travel_noise: 0.05
    sideways_noise: 0.03
    veer_noise: 0.08
    turn_noise: 0.06
    drift_noise: 0.008
    spin_noise: 0.004
    travel_scale_sigma: 0.06
    turn_scale_sigma: 0.06
    veer_sigma: 0.04
    gyro_bias_sigma: 0
