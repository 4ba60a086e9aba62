# Ramp and Papadopoulos: point body z while spinning about it.
# The axis steps by 179°, then sweeps for 7 s, while the spin rises to 10 rad/s and falls again.
/**:
  ros__parameters:
    law: pointing_spin
    control_rate: 1000.0
    vehicle:
      inertia: [0.0294, 0.0305, 0.0495]
      drag: [0.3]
      max_torque: [10.0]  # Not in the paper, and reached only with `switching: none`.
    pointing_spin:
      pointing_weight: 144.0
      rate_weight: 24.0
      reaching_gain: 10.0
    reference:
      motion: quintic
      euler_axes: rzxz
      times: [1.0, 8.0]
      euler_deg: [0.0, 179.0, 0.0, 90.0, 90.0, 0.0]
      spin_times: [0.0, 5.0, 10.0, 15.0]
      spin_rates: [0.0, 10.0, 10.0, 0.0]
    simulator:
      initial_rate: [0.0, 0.3, 0.0]
      duration: 16.0
      settled_error_deg: 1.0
      settled_rate_deg: 5.0
