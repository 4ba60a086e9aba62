# A table on a spherical air bearing, with three brushless wheels and a MEMS attitude sensor.
# The figures are typical of a university rig, not of one product. It levels itself and then turns.
/**:
  ros__parameters:
    control_rate: 100.0
    vehicle:
      inertia: [0.35, 0.36, 0.55]
      max_rate: 0.5
    wheels:
      axes: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
      names: [wheel_x, wheel_y, wheel_z]
      inertia: [0.002]
      max_torque: [0.15]
      max_speed: [300.0]
    reference:
      times: [0.0, 6.0]
      euler_deg: [0.0, 0.0, 0.0, 0.0, 0.0, 120.0]
    simulator:
      initial_quaternion: [0.13, -0.09, 0.0, 0.987]
      inertia: [0.37, 0.004, 0.0, 0.004, 0.35, 0.0, 0.0, 0.0, 0.57]
      drag: [0.0002]
      disturbance: [0.002, -0.001, 0.0]  # 20 kg, balanced to 10 µm
      wheel_coulomb_friction: [0.003]
      wheel_viscous_friction: [0.00001]
      attitude_noise_deg: 0.03
      gyro_noise: 0.001
      gyro_bias: [0.002, -0.001, 0.0015]
      delay: 0.015
      settled_error_deg: 0.2
      settled_rate_deg: 0.2
