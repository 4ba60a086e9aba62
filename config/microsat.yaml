# The microsatellite of Biggs and Horri on a pyramid of four reaction wheels.
# It starts a half turn from its target, about (1, 1, 1).
/**:
  ros__parameters:
    control_rate: 10.0
    vehicle:
      inertia: [19.0, 0.41, 0.44, 0.41, 19.5, -0.46, 0.44, -0.46, 12.6]
    wheels:
      axes: [1.0, 1.0, 1.0, -1.0, 1.0, 1.0, -1.0, -1.0, 1.0, 1.0, -1.0, 1.0]
      inertia: [0.008]
      max_torque: [0.1]
      max_speed: [628.0]  # 6000 rpm, which stores 5 N·m·s
    reference:
      quaternion: [0.0, 0.0, 0.0, 1.0]
    simulator:
      initial_quaternion: [0.57735027, 0.57735027, 0.57735027, 0.0]
