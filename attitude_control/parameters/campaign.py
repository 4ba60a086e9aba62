"""The parameters of a Monte Carlo campaign: what it disperses, and what it requires of a run."""

from attitude_control.parameters.declaration import Parameter


def _spread(name: str, help: str, unit: str = "", maximum: float = 1e9) -> Parameter:
    return Parameter(f"campaign.{name}", help, unit=unit, default=0.0, minimum=0.0, maximum=maximum)


def _limit(name: str, help: str, unit: str) -> Parameter:
    return Parameter(f"campaign.require.{name}", help, unit=unit, positive=True)


# fmt: off
REQUIREMENTS = (
    _limit("settle_time", "A run fails if it settles later than this.", "s"),
    _limit("final_error_deg", "A run fails if it ends with more error than this.", "deg"),
    _limit("peak_torque", "A run fails if it uses more torque about any body axis.", "N·m"),
    _limit("peak_rate", "A run fails if the norm of its rate passes this.", "rad/s"),
    _limit("peak_wheel_speed", "A run fails if any wheel turns faster than this.", "rad/s"),
)

CAMPAIGN = (
    Parameter("campaign.start_angle_deg", "Runs start anywhere within this angle of the first "
              "target, and every tenth exactly at it. 0 keeps `simulator.initial_quaternion`.",
              unit="deg", default=180.0, minimum=0.0, maximum=180.0),
    _spread("start_rate", "A vector up to this long is added to `simulator.initial_rate`.",
            "rad/s"),
    _spread("inertia", "The share by which the true moment about any axis may differ, either way.",
            maximum=0.9),
    _spread("disturbance", "A vector up to this long is added to `simulator.disturbance`.", "N·m"),
    _spread("attitude_noise_deg", "Up to this is added to `simulator.attitude_noise_deg`.", "deg"),
    _spread("gyro_noise", "Up to this is added to `simulator.gyro_noise`.", "rad/s"),
    _spread("gyro_bias", "A vector up to this long is added to `simulator.gyro_bias`.", "rad/s"),
    _spread("delay", "Up to this is added to `simulator.delay`.", "s"),
    _spread("wheel_misalignment_deg", "Each wheel's true axis is tilted by up to this.", "deg",
            maximum=90.0),
    _spread("known_wheel_failure", "The chance that one wheel is dead, and is named to the "
            "controller in `wheels.failed`.", maximum=1.0),
    _spread("unknown_wheel_failure", "The chance that one wheel is dead, and the controller is not "
            "told.", maximum=1.0),
    *REQUIREMENTS,
)
# fmt: on
