# Lee, case (iii): as `lee`, under a steady disturbance that the integral term learns.
/**:
  ros__parameters:
    law: two_vector
    control_rate: 500.0
    vehicle:
      inertia: [0.3, 0.2, 0.1]
      max_torque: [10.0]  # Never reached. It lets other laws derive their gains.
    two_vector:
      stiffness: [4.0, 4.1]
      damping: 2.8
      expel_offset: 1.9
      expel_slope: 0.8
      gap: 0.39
      integral_gain: 2.0
      integral_mix: 0.1
    reference:
      wave:  # Roll is sin 0.5t, pitch 0.1 (t - 1) and yaw 1 - cos t.
        offset: [0.0, -0.1, 1.0]
        slope: [0.0, 0.1, 0.0]
        amplitude: [1.0, 0.0, 1.0]
        frequency: [0.5, 0.0, 1.0]
        phase: [0.0, 0.0, -1.5707963267948966]
    simulator:
      initial_quaternion: [-0.0499791687, -0.0000078507, 0.9987502481, 0.0001568833]
      initial_rate: [-0.49996856, -0.10015707, 0.0]  # That of the reference.
      disturbance: [-0.4, 0.8, 0.4]
      duration: 20.0
      settled_error_deg: 1.0
      settled_rate_deg: 5.0
