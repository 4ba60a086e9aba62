"""The controller node and the echo node as processes, and a driver that times their answers."""

import os
import sys
import tempfile
import time
from contextlib import contextmanager
from pathlib import Path

import psutil
import rclpy
from geometry_msgs.msg import WrenchStamped
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.serialization import serialize_message
from sensor_msgs.msg import Imu

from attitude_control.cli import isolation
from attitude_control.nodes.messages import nanoseconds, set_quaternion, set_vector, stamp_of
from attitude_control.parameters.files import format_file

PERIOD_NS = 10_000_000
VEHICLE = {
    "control_rate": 1e9 / PERIOD_NS,
    "vehicle.inertia": (19.0, 19.5, 12.6),
    "vehicle.max_torque": (0.1,),
    "reference.quaternion": (0.0, 0.0, 0.0, 1.0),
    "estimate.timeout": 60.0,  # The driver pauses to build messages.
}


class Channel:
    """One node's estimates and answers."""

    def __init__(self, node, namespace, process):
        self.node, self.namespace = node, namespace
        self._process = psutil.Process(process.pid)
        self._estimates = node.create_publisher(Imu, f"{namespace}/imu/data", 10)
        self._torques = node.create_subscription(
            WrenchStamped, f"{namespace}/torque", lambda _: None, 10
        ).handle
        self._wait_set = rclpy_implementation.WaitSet(1, 0, 0, 0, 0, 0, node.context.handle)
        self._message = Imu()
        self.stamp_ns = PERIOD_NS

    def megabytes(self):
        return self._process.memory_info().rss / 1e6

    def serialised(self, stamp_ns, attitude=(0.6, 0.0, 0.0, 0.8), rate=(0.0, 0.01, 0.0)):
        self._message.header.stamp = stamp_of(stamp_ns)
        set_quaternion(self._message.orientation, attitude)
        set_vector(self._message.angular_velocity, rate)
        return serialize_message(self._message)

    def send(self, serialised):
        self._estimates.publish(serialised)

    def ask(self, timeout=2.0):
        """Return the µs from sending an estimate to the sending of its answer, or None."""
        self.stamp_ns += PERIOD_NS
        serialised = self.serialised(self.stamp_ns)
        sent = time.time_ns()
        self.send(serialised)
        while True:
            self._wait_set.clear_entities()
            self._wait_set.add_subscription(self._torques)
            self._wait_set.wait(int(timeout * 1e9))
            taken = self._torques.take_message(WrenchStamped, False)
            if taken and nanoseconds(taken[0].header.stamp) == self.stamp_ns:
                return (taken[1]["source_timestamp"] - sent) / 1e3
            if not taken and time.time_ns() - sent > timeout * 1e9:
                return None

    def publisher(self, kind, topic):
        publisher = self.node.create_publisher(kind, f"{self.namespace}/{topic}", 10)
        while not publisher.get_subscription_count():
            time.sleep(0.05)
        return publisher


@contextmanager
def rig(vehicle=VEHICLE, prepare=lambda ours: None):
    """Yield warm channels to our controller and to the echo, in a private domain."""
    with tempfile.TemporaryDirectory() as name, isolation.private_domain() as domain:
        folder, before = Path(name), dict(os.environ)
        environment = isolation.isolated_environment(domain, folder)
        os.environ.clear()
        os.environ.update(environment)
        (folder / "vehicle.yaml").write_text(format_file(vehicle))
        controller = isolation.node_command("attitude_controller")
        commands = {
            "/ours": [*controller, "--ros-args", "--params-file", str(folder / "vehicle.yaml")],
            "/echo": [sys.executable, str(Path(__file__).with_name("echo.py")), "--ros-args"],
        }
        processes = {
            space: isolation.start([*command, "-r", f"__ns:={space}"], environment, folder / "log")
            for space, command in commands.items()
        }
        rclpy.init(args=[])
        try:
            node = rclpy.create_node("driver")
            channels = [Channel(node, space, process) for space, process in processes.items()]
            prepare(channels[0])
            for channel in channels:
                if not any(channel.ask(0.1) for _ in range(300)):
                    raise RuntimeError(f"no answer:\n{(folder / 'log').read_text()}")
                for _ in range(3000):
                    channel.ask()
            yield channels
        finally:
            isolation.stop(list(processes.values()))
            rclpy.try_shutdown()
            os.environ.clear()
            os.environ.update(before)
