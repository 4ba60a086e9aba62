# Lu and Wie: the X-ray Timing Explorer slews by 104°.
# The paper's gains ask for a little more than its torque limit; the derived ones do not.
/**:
  ros__parameters:
    law: rate_shaping
    control_rate: 4.0
    vehicle:
      inertia: [6292.0, 5477.0, 2687.0]
      max_torque: [0.4, 0.4, 0.4]
      max_rate: 0.01
    rate_shaping:
      slew_rate: 0.0127
      boundary_layer: 0.0002538
      tracking_gain: 0.2814
    reference:
      quaternion: [0.0, 0.0, 0.0, 1.0]
    simulator:
      initial_quaternion: [0.2652, 0.2652, -0.693, 0.6157]
