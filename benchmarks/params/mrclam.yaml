# UTIAS MRCLAM: iRobot Creates with a camera that reads barcodes. For known and for hidden ids.
/**:
  ros__parameters:
    # The range comes from a barcode's height in the image, which tells the depth.
    range_kind: depth
    range_scale: 1.03
    range_scale_sigma: 0.02
    range_offset_sigma: 0.05
    # Well above the scatter of single readings, since readings in a row share most of their error.
    range_noise: 0.03
    range_noise_share: 0.025
    bearing_noise: 0.02
    bearing_offset_sigma: 0.02
    sighting_delay: 0.04
    clutter_density: 0.03
    # The odometry is the commanded speed, which the wheels follow late and loosely.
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
    gyro_bias_sigma: 0.0
    calibration_time: 3600.0
