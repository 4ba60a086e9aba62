"""A MAVLink autopilot with a rate loop, as PX4 or as ArduPilot Copter, through pymavlink."""

import socket
from contextlib import suppress
from types import SimpleNamespace

import numpy as np
import pytest

from support.fake_quadrotor import STEP, FakeQuadrotor

MODES = {"px4": {True: 6 << 16, False: 3 << 16}, "ardupilot": {True: 4, False: 5}}

_INTEGRAL_CORNER = 1.0
"""The rate loop's integral gain over its proportional gain, in rad/s."""


class FakeAutopilot:
    """`wire` holds every message that it was sent."""

    def __init__(self, settings, kind, system=7):
        self.dialect = pytest.importorskip("pymavlink.dialects.v20.common")
        self.kind, self.system = kind, system
        self.body = FakeQuadrotor(settings)
        self.time_constants = np.array(settings["mavlink.rate_time_constant"])
        self._out = []
        self.mav = self.dialect.MAVLink(SimpleNamespace(write=self._out.append), system, 1)
        self.vehicle_type = self.dialect.MAV_TYPE_QUADROTOR
        self.armed = self.offboard = self.silent = self.falling_back = False
        self.guided_options = 8
        self.angle_gain = 4.5
        """ArduPilot adds the rate target up to an attitude, and steers to that with this gain."""
        self.loss_time = 1.0
        self.failsafes = 0
        self.wire = []
        self.reboot()

    def reboot(self):
        self.intervals = {0: 1.0}
        self._booted, self._integral = self.body.time, np.zeros(3)
        self._target, self._target_at, self.angle_error = None, 0.0, np.zeros(3)

    def hears_us(self):
        return 31 in self.intervals

    def engage(self):
        self.armed = self.offboard = True

    def sent(self, kind, since=0):
        return [message for message in self.wire[since:] if message.get_type() == kind]

    def targets(self, since=0):
        """Return (roll, pitch and yaw rate, thrust) of every target."""
        return [
            (m.body_roll_rate, m.body_pitch_rate, m.body_yaw_rate, m.thrust)
            for m in self.sent("SET_ATTITUDE_TARGET", since)
        ]

    def receive(self, data):
        for message in self.mav.parse_buffer(data) or ():
            self.wire.append(message)
            kind = message.get_type()
            if kind == "HEARTBEAT" or (message.target_system, message.target_component) != (
                self.system,
                1,
            ):
                continue
            if kind == "COMMAND_LONG" and message.command == 511:
                refused = self.kind == "px4" and message.param1 == 0
                if not refused:
                    self.intervals[int(message.param1)] = message.param2 * 1e-6
                self.mav.command_ack_send(511, 4 * refused)
            elif kind == "PARAM_REQUEST_READ":
                values = {f"ATC_ANG_{axis}_P": self.angle_gain for axis in ("RLL", "PIT", "YAW")}
                values["GUID_OPTIONS"] = self.guided_options
                values = {"COM_OF_LOSS_T": self.loss_time} if self.kind == "px4" else values
                if (value := values.get(message.param_id)) is not None:
                    self.mav.param_value_send(message.param_id.encode(), value, 9, 1000, 65535)
            elif kind == "SET_ATTITUDE_TARGET" and message.type_mask == 128:
                if self.falling_back:  # PX4's failsafe ends with its cause.
                    self.offboard, self.falling_back = True, False
                if self.offboard:
                    self._target, self._target_at = message, self.body.time

    def step(self):
        """Move on by one step, and return the packets that it sends."""
        body = self.body
        if self._target and body.time - self._target_at > self.loss_time:
            self._target, self.failsafes = None, self.failsafes + self.offboard
            if self.offboard and self.kind == "px4":
                self.offboard, self.falling_back = False, True
        rate, throttle = np.zeros(3), 0.45
        if self._target and self.offboard and self.armed:
            m = self._target
            rate, throttle = (
                np.array([m.body_roll_rate, m.body_pitch_rate, m.body_yaw_rate]),
                m.thrust,
            )
        if self.kind == "ardupilot":
            self.angle_error += (rate - body.rate) * STEP
            rate = rate + self.angle_gain * self.angle_error
        self._integral += _INTEGRAL_CORNER * (rate - body.rate) * STEP
        body.follow_rate(rate + self._integral, self.time_constants, throttle)

        if body.is_due(self.intervals[0]):
            autopilot, mode = (
                {"px4": 12, "ardupilot": 3}[self.kind],
                MODES[self.kind][self.offboard],
            )
            state = 5 if self.falling_back else 4
            self.mav.heartbeat_send(self.vehicle_type, autopilot, 1 + 128 * self.armed, mode, state)
        if 31 in self.intervals and body.is_due(self.intervals[31]):
            boot_ms = round(1e3 * (body.time - self._booted))
            self.mav.attitude_quaternion_send(boot_ms, *body.q_wxyz, *body.rate)
        packets, self._out[:] = list(self._out), []
        return [] if self.silent else packets


class UdpPort:
    """The autopilot on a free loopback port, which `url` names."""

    def __init__(self, autopilot):
        self.autopilot = autopilot
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        # The bridge calls in, so no port is ever left unbound for another test to take.
        self.url = f"udpout:127.0.0.1:{self.socket.getsockname()[1]}"
        self._peer = None

    def step(self):
        with suppress(BlockingIOError):
            while True:
                data, self._peer = self.socket.recvfrom(4096)
                self.autopilot.receive(data)
        for packet in self.autopilot.step():
            if self._peer:
                self.socket.sendto(packet, self._peer)
