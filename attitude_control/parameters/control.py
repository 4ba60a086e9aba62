"""The parameters of the vehicle and its controller. Each law declares its own gains."""

from attitude_control.parameters.declaration import Parameter

# fmt: off
CONTROL = (
    Parameter("control_rate", "The rate at which estimates arrive. Required.",
              unit="Hz", minimum=1e-3, maximum=1e5),
    Parameter("switching", "How the law gets past a half turn. `auto` is the law's default.",
              "text", default="auto", choices=("auto", "none", "pseudo_target", "hybrid"),
              live=True),
    Parameter("saturation", "`scale` keeps the torque's direction; `clip` limits each axis or "
              "wheel alone.", "text", default="scale", choices=("scale", "clip"), live=True),
    Parameter("autostart", "Whether the controller node configures and activates itself.",
              "boolean", default=True),
    Parameter("use_sim_time", "Whether a node takes its time from `/clock`.",
              "boolean", default=False),
    Parameter("hybrid.gap", "Sign hysteresis keeps its direction until the error quaternion's "
              "scalar part passes minus this.", default=0.1, positive=True, maximum=0.9, live=True),
    Parameter("pseudo_target.width", "ε: the width of the band around a half turn in which the "
              "law is shown a quarter turn.", default=0.1, positive=True, maximum=0.7, live=True),

    Parameter("vehicle.inertia", "The diagonal, or all 9 numbers by rows, with the wheels locked. "
              "Required.", unit="kg·m²", lengths=(3, 9)),
    Parameter("vehicle.max_torque", "The most torque about each body axis, or one value for all.",
              unit="N·m", lengths=(1, 3), positive=True, live=True),
    Parameter("vehicle.max_rate", "The most that the norm of the body rate may be.",
              unit="rad/s", positive=True, live=True),
    Parameter("vehicle.drag", "Torque lost for each unit of rate, about each axis or all.",
              unit="N·m·s", default=(0.0,), lengths=(1, 3), minimum=0.0),
    Parameter("vehicle.mass", "With rotors, it gives the hover thrust, and so the yaw authority.",
              unit="kg", positive=True),
    Parameter("vehicle.delay", "The time from sensing to torque, beyond the one sample that "
              "derived gains always allow for.", unit="s", default=0.0, minimum=0.0, maximum=1e3,
              live=True),

    Parameter("wheels.axes", "Each wheel's spin axis in body axes, 3 numbers a wheel.", group=3),
    Parameter("wheels.inertia", "About the spin axis; one value for all, or one each.",
              unit="kg·m²", is_list=True, positive=True),
    Parameter("wheels.max_torque", "The motor's limit; one value for all, or one each.",
              unit="N·m", is_list=True, positive=True),
    Parameter("wheels.max_speed", "Relative to the body; one value for all, or one each.",
              unit="rad/s", is_list=True, positive=True),
    Parameter("wheels.names", "The names in `joint_states`. By default `wheel_0`, `wheel_1`, …",
              "text", is_list=True),
    Parameter("wheels.failed", "The names of the wheels that get no torque.",
              "text", default=(), is_list=True, live=True),
    Parameter("wheels.timeout", "The age limit of wheel speeds. By default that of the estimate, "
              "but at least 0.25 s.", unit="s", positive=True),

    Parameter("rotors.positions", "From the centre of mass, 3 numbers a rotor. All push along "
              "body +z.", unit="m", group=3),
    Parameter("rotors.directions", "For each rotor, +1 if its drag turns the body about +z, "
              "else -1.", "integer", is_list=True, minimum=-1, maximum=1),
    Parameter("rotors.moment_ratio", "Drag torque for each unit of thrust; one value for all, or "
              "one each.", unit="m", is_list=True, positive=True),
    Parameter("rotors.min_thrust", "Of a rotor; one value for all, or one each.",
              unit="N", default=(0.0,), is_list=True, minimum=0.0),
    Parameter("rotors.max_thrust", "Of a rotor; one value for all, or one each.",
              unit="N", is_list=True, positive=True),
    Parameter("rotors.time_constant", "The lag of thrust behind its command.",
              unit="s", default=0.02, minimum=0.0, maximum=10.0),
    Parameter("rotors.idle_thrust", "Integrators rest at or under this total thrust. By default a "
              "fifth of the way from the least thrust to hover.", unit="N", minimum=0.0),

    Parameter("estimate.source", "`imu` reads `imu/data`; `odometry` reads `odometry`; "
              "`pose_and_gyro` reads `pose`, and `imu/data` for rates.",
              "text", default="imu", choices=("imu", "odometry", "pose_and_gyro")),
    Parameter("estimate.frame", "`enu` with FLU sensor axes, or `ned` with FRD.",
              "text", default="enu", choices=("enu", "ned")),
    Parameter("estimate.mount_rpy_deg", "Roll, pitch and yaw of the sensor's axes in the body's "
              "FLU axes.", unit="deg", default=(0.0, 0.0, 0.0), lengths=(3,),
              minimum=-360.0, maximum=360.0),
    Parameter("estimate.timeout", "The age limit of the estimate. By default 5 periods, but at "
              "least 0.1 s.", unit="s", positive=True),

    Parameter("reference.quaternion", "The first target, (x, y, z, w). By default the first "
              "attitude seen is held.", lengths=(4,)),
    Parameter("reference.timeout", "The age limit of a setpoint; past it the target stops "
              "turning. 0 holds for ever.", unit="s", default=0.0, minimum=0.0),
    Parameter("reference.rate_frame", "The axes of a trajectory's rates and accelerations.",
              "text", default="body", choices=("body", "world")),
    Parameter("reference.thrust_timeout", "The age limit of the thrust; past it the last thrust "
              "is kept and a warning is raised. 0 never warns.", unit="s", default=1.0,
              minimum=0.0),
)
# fmt: on
