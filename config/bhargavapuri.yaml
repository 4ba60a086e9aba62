# Bhargavapuri, Sahoo and Kothari: exactly a half turn about z, where a smooth law stalls.
# With `switching: none` the vehicle never moves. `law: so3_pd` is their other law.
/**:
  ros__parameters:
    law: quaternion_pd
    control_rate: 1000.0
    vehicle:
      inertia: [0.0125, 0.0125, 0.025]
      max_torque: [10.0]  # Never reached. It lets other laws derive their gains.
    pseudo_target:
      width: 0.01
    quaternion_pd:
      stiffness: 10.0
      damping: 1.5
    so3_pd:
      stiffness: 5.0
      damping: 2.1
      weights: [1.0, 2.0, 3.0]
    reference:
      quaternion: [0.0, 0.0, 1.0, 0.0]
    simulator:
      duration: 4.0
      settled_error_deg: 1.0
      settled_rate_deg: 5.0
