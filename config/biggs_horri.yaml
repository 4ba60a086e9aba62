# Biggs and Horri: a 100 kg microsatellite with 0.1 N·m about each axis.
# It starts a half turn from its target, about (1, 1, 1).
/**:
  ros__parameters:
    law: eigenaxis
    control_rate: 10.0
    saturation: clip
    vehicle:
      inertia: [19.0, 0.41, 0.44, 0.41, 19.5, -0.46, 0.44, -0.46, 12.6]
      max_torque: [0.1, 0.1, 0.1]
    eigenaxis:
      stiffness: 0.03
    quaternion_feedback:
      stiffness: 0.3
    reference:
      quaternion: [0.0, 0.0, 0.0, 1.0]
    simulator:
      initial_quaternion: [0.57735027, 0.57735027, 0.57735027, 0.0]
