"""One control step, as a pure function: error, switching, law, limits, allocation."""

from collections.abc import Callable
from functools import cache
from math import inf
from typing import Any, NamedTuple

from attitude_control.actuators.base import Allocate
from attitude_control.geometry import (
    ZERO,
    Quat,
    Vec3,
    add,
    add_scaled,
    angle_of,
    between,
    combine,
    cross,
    norm,
    per_axis,
    subtract,
    transform,
    unrotate,
)
from attitude_control.laws.base import Situation
from attitude_control.portable import Buffer, portable
from attitude_control.references import Target
from attitude_control.switching import Switch, Switching
from attitude_control.vehicle import Body

_RATE_HORIZON = 3.0
"""The rate limit looks this many latencies ahead, which closes in on it without overshoot."""


class Setup(NamedTuple):
    """All that the step needs and never changes."""

    body: Body
    gains: Any
    switch_size: float
    layout: Any


class Memory(NamedTuple):
    switch: Switch
    law: Any
    given: Vec3
    shortfall: Vec3
    resting: bool
    """Whether the time up to the next sample is kept from the integrators."""


class Outcome(NamedTuple):
    torque: Vec3
    thrust: float
    error: float
    saturated: bool
    rate_limited: bool


Step = Callable[
    [Setup, Memory, float, Quat, Vec3, Target, Buffer, float, Buffer], tuple[Outcome, Memory]
]


@portable
def wheel_momentum(body: Body, speeds: Buffer) -> Vec3:
    momentum = ZERO
    for index in range(len(body.spin_inertias)):
        x, y, z = body.spin_inertias[index]
        momentum = add_scaled(momentum, speeds[index], (x, y, z))
    return momentum


@portable
def _within_rate_limit(body: Body, rate: Vec3, holding: Vec3, torque: Vec3) -> tuple[Vec3, bool]:
    """Aim at the nearest allowed rate, if `torque` would soon pass it. `holding` keeps the rate."""
    horizon = _RATE_HORIZON * body.latency
    ahead = add_scaled(rate, horizon, transform(body.inverse_inertia, subtract(torque, holding)))
    speed = norm(ahead)
    if speed <= body.max_rate:
        return torque, False
    acceleration = combine(body.max_rate / (speed * horizon), ahead, -1.0 / horizon, rate)
    return add(transform(body.inertia, acceleration), holding), True


@cache
def make_step(
    law_error: Callable[[Any, Quat], Quat],
    switching: Switching,
    law_torque: Callable[[Any, Body, Situation, Any], tuple[Vec3, Any]],
    law_load: Callable[[Any], Vec3],
    allocate: Allocate,
) -> Step:
    """Join the chosen parts into one portable function, which fills `commands` as it runs."""

    @portable
    def step(
        setup: Setup,
        memory: Memory,
        dt: float,
        attitude: Quat,
        rate: Vec3,
        target: Target,
        speeds: Buffer,
        thrust: float,
        commands: Buffer,
    ) -> tuple[Outcome, Memory]:
        body, gains, switch_size, layout = setup
        switch, law_memory, given, shortfall, resting = memory
        target_attitude, target_rate, target_acceleration = target

        turn = between(target_attitude, attitude)
        rate_error, feedforward = rate, ZERO
        if target_rate != ZERO or target_acceleration != ZERO:
            wanted_rate = unrotate(turn, target_rate)
            rate_error = subtract(rate, wanted_rate)
            feedforward = subtract(unrotate(turn, target_acceleration), cross(rate, wanted_rate))
        stored = wheel_momentum(body, speeds)
        gyroscopic = cross(rate, add(transform(body.inertia, rate), stored))
        if body.drag != ZERO:
            gyroscopic = add(gyroscopic, per_axis(body.drag, rate))

        error = law_error(gains, turn)
        shown, switch = switching(gains, switch_size, attitude, error, switch)

        idle = thrust <= body.idle_thrust
        now = Situation(
            shown,
            switch.mode,
            attitude,
            rate,
            rate_error,
            feedforward,
            gyroscopic,
            stored,
            0.0 if idle or resting else dt,
            given,
            shortfall,
        )
        wanted, law_memory = law_torque(gains, body, now, law_memory)

        allowed, rate_limited = wanted, False
        if body.max_rate < inf:
            holding = subtract(gyroscopic, law_load(law_memory))
            allowed, rate_limited = _within_rate_limit(body, rate, holding, wanted)
        given, thrust_given = allocate(layout, allowed, speeds, thrust, commands)
        return (
            Outcome(given, thrust_given, angle_of(error), given != allowed, rate_limited),
            Memory(switch, law_memory, given, subtract(wanted, given), idle),
        )

    return step
