# A 4 kg 3U CubeSat on three 15 mN·m·s wheels, with a star tracker and a MEMS gyro.
# The figures are typical of the class, not of one product. It stops a slow tumble, takes up its
# target, and then slews to another.
/**:
  ros__parameters:
    control_rate: 10.0
    vehicle:
      inertia: [0.042, 0.0003, 0.0005, 0.0003, 0.041, -0.0004, 0.0005, -0.0004, 0.0067]
      max_rate: 0.1
    wheels:
      axes: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
      names: [wheel_x, wheel_y, wheel_z]
      inertia: [0.000023]
      max_torque: [0.002]
      max_speed: [650.0]
    reference:
      times: [0.0, 30.0]
      euler_deg: [0.0, 0.0, 0.0, 40.0, -30.0, 90.0]
    simulator:
      initial_quaternion: [0.3, -0.4, 0.1, 0.86]
      initial_rate: [0.03, -0.02, 0.05]
      initial_wheel_speeds: [100.0, -100.0, 100.0]
      inertia: [0.044, 0.0003, 0.0005, 0.0003, 0.04, -0.0004, 0.0005, -0.0004, 0.007]
      disturbance: [0.000001, -0.000001, 0.0000005]  # Drag and a residual dipole, in low orbit
      wheel_coulomb_friction: [0.00004]
      wheel_viscous_friction: [0.0000001]
      attitude_noise_deg: 0.005
      gyro_noise: 0.00014  # 0.15°/√h
      gyro_bias: [0.0001, -0.00005, 0.00008]
      delay: 0.1
      settled_rate_deg: 0.05  # The gyro's noise alone is 0.008°/s about each axis.
