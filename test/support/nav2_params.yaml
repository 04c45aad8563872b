# The shape of a Nav2 user's file: AMCL's section among others that gridnav must leave alone.
amcl:
  ros__parameters:
    alpha1: 0.2
    base_frame_id: "base_link"
    laser_max_range: 100
    laser_min_range: -1.0
    laser_model_type: "likelihood_field"
    max_particles: 2000
    robot_model_type: "nav2_amcl::DifferentialMotionModel"
    scan_topic: front/scan
    transform_tolerance: 0.5
    z_hit: 0.5

local_costmap:
  local_costmap:
    ros__parameters:
      plugins: ["inflation_layer"]
      inflation_layer:
        inflation_radius: 0.7

map_server:
  ros__parameters:
    yaml_filename: ""
