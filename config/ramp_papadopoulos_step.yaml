# Ramp and Papadopoulos: body z steps by 179° about x.
# `pointing_pd.error: sine` is the older error vector, which is slow to leave the antipode.
/**:
  ros__parameters:
    law: pointing_pd
    control_rate: 1000.0
    vehicle:
      inertia: [0.0294, 0.0305, 0.0495]
      drag: [0.3]
      max_torque: [10.0]  # Never reached. It lets other laws derive their gains.
    switching: none  # As in the paper.
    pointing_pd:
      stiffness: [4.234, 4.392, 7.128]
      damping: [0.7056, 0.732, 1.188]
    reference:
      euler_deg: [179.0, 0.0, 0.0]
    simulator:
      initial_rate: [0.0, 0.3, 0.0]
      duration: 3.0
      settled_error_deg: 1.0
      settled_rate_deg: 10.0
