# An air-bearing table with three reaction wheels on ODrive drives. Every number is an example:
# put in your own, and set up the drives as docs/deployment-wheels.md says.
/**:
  ros__parameters:
    control_rate: 50.0  # Hz at which your IMU publishes imu/data
    vehicle:
      inertia: [0.4, 0.45, 0.6]  # kg·m², wheels locked
      max_rate: 0.5  # rad/s; keep it low for the first runs
    wheels:
      # A positive motor torque spins a wheel right-handed about its axis.
      axes: [1.0, 0.0, 0.0, 0.0, 1.0, 0.0, 0.0, 0.0, 1.0]
      inertia: [0.002]  # kg·m²
      max_torque: [0.1]  # N·m
      max_speed: [300.0]  # rad/s; the drives' vel_limit must be above this, and is in turns/s
    estimate:
      frame: enu
      mount_rpy_deg: [0.0, 0.0, 0.0]  # the IMU's axes in the body's
    odrive:
      interface: socketcan  # or slcan, with a channel such as /dev/ttyACM0
      channel: can0
      node_ids: [0, 1, 2]  # in the order of wheels.axes
      firmware: "0.6"  # "0.5" on an ODrive 3.x
