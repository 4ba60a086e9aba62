# The microsatellite, on plain torque, sweeps through the waypoints in survey.csv.
/**:
  ros__parameters:
    control_rate: 10.0
    vehicle:
      inertia: [19.0, 0.41, 0.44, 0.41, 19.5, -0.46, 0.44, -0.46, 12.6]
      max_torque: [0.1, 0.1, 0.1]
    reference:
      file: survey.csv
    simulator:
      initial_quaternion: [0.1, 0.0, 0.0, 0.995]
