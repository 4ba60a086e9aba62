"""The parameters of a simulated run: the true plant, its sensors, and what it is asked to do."""

from attitude_control.parameters.declaration import Parameter

_ZERO = (0.0, 0.0, 0.0)

# fmt: off
SIMULATOR = (
    Parameter("simulator.initial_quaternion", "The attitude at the start, (x, y, z, w).",
              default=(0.0, 0.0, 0.0, 1.0), lengths=(4,)),
    Parameter("simulator.initial_rate", "The body rate at the start.",
              unit="rad/s", default=_ZERO, lengths=(3,), minimum=-500.0, maximum=500.0),
    Parameter("simulator.initial_wheel_speeds", "One value for all, or one each.",
              unit="rad/s", default=(0.0,), is_list=True, minimum=-1e5, maximum=1e5),
    Parameter("simulator.inertia", "The true inertia. By default the vehicle's.",
              unit="kg·m²", lengths=(3, 9)),
    Parameter("simulator.drag", "The true drag. By default the vehicle's.",
              unit="N·m·s", lengths=(1, 3), minimum=0.0),
    Parameter("simulator.disturbance", "A steady torque in body axes.",
              unit="N·m", default=_ZERO, lengths=(3,)),
    Parameter("simulator.duration", "By default long enough for the scenario and a half turn.",
              unit="s", positive=True),
    Parameter("simulator.delay", "The time from an estimate to the torque that answers it.",
              unit="s", default=0.0, minimum=0.0),
    Parameter("simulator.seed", "The seed of the sensor noise.", "integer", default=0, minimum=0),
    Parameter("simulator.attitude_noise_deg", "Standard deviation about each axis, each sample.",
              unit="deg", default=0.0, minimum=0.0, maximum=90.0),
    Parameter("simulator.gyro_noise", "Standard deviation about each axis, each sample.",
              unit="rad/s", default=0.0, minimum=0.0, maximum=10.0),
    Parameter("simulator.gyro_bias", "A steady error of the gyro, in body axes.",
              unit="rad/s", default=_ZERO, lengths=(3,), minimum=-10.0, maximum=10.0),
    Parameter("simulator.wheel_axes", "The true spin axes. By default the vehicle's.", group=3),
    Parameter("simulator.wheel_viscous_friction", "One value for all, or one each.",
              unit="N·m·s", default=(0.0,), is_list=True, minimum=0.0),
    Parameter("simulator.wheel_coulomb_friction", "One value for all, or one each.",
              unit="N·m", default=(0.0,), is_list=True, minimum=0.0),
    Parameter("simulator.failed_wheels", "Wheels whose motors give nothing, although the "
              "controller is not told.", "text", default=(), is_list=True),
    Parameter("simulator.rotor_time_constant", "The true lag of thrust. By default the vehicle's.",
              unit="s", minimum=0.0),
    Parameter("simulator.realtime", "Run by the wall clock, and do not wait for each answer.",
              "boolean", default=False),
    Parameter("simulator.settled_error_deg", "A run has settled once its error stays under this.",
              unit="deg", default=0.1, positive=True),
    Parameter("simulator.settled_rate_deg", "Its rate error must also stay under this.",
              unit="deg/s", default=0.01, positive=True),
)

SCENARIO = (
    Parameter("reference.motion", "`steps` sends each waypoint as a setpoint at its time. `smooth` "
              "sends them as one trajectory. `quintic` moves the Euler angles from rest to rest "
              "between waypoints. `sinusoid` follows `reference.wave`. `auto` is `smooth` for a "
              "file, `sinusoid` for a wave, and else `steps`.", "text", default="auto",
              choices=("auto", "steps", "smooth", "quintic", "sinusoid")),
    Parameter("reference.times", "When each waypoint is due. One waypoint needs none.",
              unit="s", is_list=True, minimum=0.0, maximum=1e8),
    Parameter("reference.quaternions", "Waypoints as (x, y, z, w), 4 numbers each.", group=4),
    Parameter("reference.euler_deg", "Waypoints as Euler angles, 3 numbers each.",
              unit="deg", group=3),
    Parameter("reference.euler_axes", "The Euler convention, by its transforms3d name. `sxyz` is "
              "roll, pitch and yaw.", "text", default="sxyz"),
    Parameter("reference.directions", "Waypoints as world directions for the pointing axis, 3 "
              "numbers each.", group=3),
    Parameter("reference.file", "A CSV file of waypoints, relative to the parameter file.", "text"),
    Parameter("reference.spin_times", "When each spin rate is due.",
              unit="s", is_list=True, minimum=0.0, maximum=1e8),
    Parameter("reference.spin_rates", "Rates about the pointing axis, joined by quintics.",
              unit="rad/s", is_list=True, minimum=-500.0, maximum=500.0),
    Parameter("reference.wave.offset", "Each Euler angle is offset + slope·t + "
              "amplitude·sin(frequency·t + phase).", unit="rad", default=_ZERO, lengths=(3,)),
    Parameter("reference.wave.slope", "See `offset`.", unit="rad/s", default=_ZERO, lengths=(3,)),
    Parameter("reference.wave.amplitude", "See `offset`.", unit="rad", default=_ZERO, lengths=(3,)),
    Parameter("reference.wave.frequency", "See `offset`.", unit="rad/s", default=_ZERO,
              lengths=(3,)),
    Parameter("reference.wave.phase", "See `offset`.", unit="rad", default=_ZERO, lengths=(3,)),
    Parameter("reference.thrust", "The total thrust that a scenario asks of rotors. By default "
              "the hover thrust.", unit="N", minimum=0.0, maximum=1e9),
)
# fmt: on
