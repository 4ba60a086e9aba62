"""Real node processes in a private DDS domain, and a probe node that talks to them."""

import os
import signal
import time
from contextlib import contextmanager
from itertools import count

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.srv import SetParametersAtomically
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from attitude_control.cli import isolation
from attitude_control.parameters.files import format_file

PATIENCE = 40.0
"""Seconds. Only a failing test waits this long."""
BEST_EFFORT = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)


class NodeProcess:
    def __init__(self, process, log_path):
        self.process, self._log_path = process, log_path

    @property
    def log(self):
        return self._log_path.read_text(errors="replace")

    def signal(self, number):
        self.process.send_signal(number)

    def wait(self):
        return self.process.wait(PATIENCE)

    def stop(self):
        """Press Ctrl-C, and return the exit status."""
        self.signal(signal.SIGINT)
        return self.wait()


class Ros:
    """Callbacks of the probe `node` run only inside `spin`, `wait_until` and `call`."""

    def __init__(self, node, environment, folder):
        self.node, self.environment, self.folder = node, environment, folder
        self.processes = []
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._numbers = count()
        self._diagnostics = self.listen(DiagnosticArray, "/diagnostics")

    def start(self, name, parameters=None, *ros_args, file=None, flags=()):
        """Start one of our executables, with a dict of parameters or a file."""
        if parameters is not None:
            file = self.folder / f"parameters-{next(self._numbers)}.yaml"
            file.write_text(format_file(parameters))
        sources = ["--params-file", str(file)] if file else []
        return self.run([*isolation.node_command(name), *flags, "--ros-args", *sources, *ros_args])

    def run(self, command):
        """Start any command in this domain. It is ended with the test, or with the test's death."""
        log = self.folder / f"process-{next(self._numbers)}.log"
        self.processes.append(NodeProcess(isolation.start(command, self.environment, log), log))
        return self.processes[-1]

    def listen(self, kind, topic, qos=1000):
        """Return a list that fills with the messages on `topic`."""
        messages = []
        self.node.create_subscription(kind, topic, messages.append, qos)
        return messages

    def publisher(self, kind, topic, qos=100):
        """Return a publisher, once something subscribes to it."""
        publisher = self.node.create_publisher(kind, topic, qos)
        self.wait_until(publisher.get_subscription_count, f"a subscriber to {topic}")
        return publisher

    def spin(self, seconds):
        end = time.monotonic() + seconds
        while (left := end - time.monotonic()) > 0:
            self._executor.spin_once(timeout_sec=left)

    def wait_until(self, condition, what="the condition", each=None, period=0.02):
        """Return the first true value of `condition()`, calling `each()` every `period`."""
        end, due = time.monotonic() + PATIENCE, 0.0
        while not (result := condition()):
            now = time.monotonic()
            if now > end:
                logs = "\n".join(process.log[-3000:] for process in self.processes)
                raise AssertionError(f"gave up waiting for {what}\n{logs}")
            if each and now >= due:
                due = now + period
                each()
            self._executor.spin_once(timeout_sec=min(period, 0.02))
        return result

    def call(self, kind, service, request=None, each=None):
        client = self.node.create_client(kind, service)
        self.wait_until(client.service_is_ready, service, each)
        # A reply can be lost if it is sent before the server has discovered this client.
        self.wait_until(lambda: self.node.count_clients(service), service, each)
        self.spin(0.1)
        future = client.call_async(request or kind.Request())
        self.wait_until(future.done, f"an answer from {service}", each)
        return future.result()

    def set_parameters(self, node, values, each=None):
        parameters = [Parameter(name, value=v).to_parameter_msg() for name, v in values.items()]
        request = SetParametersAtomically.Request(parameters=parameters)
        service = f"{node}/set_parameters_atomically"
        return self.call(SetParametersAtomically, service, request, each).result

    def status(self, name="attitude_controller"):
        """Return a node's last diagnostics: its values, `level` and `message`. It may be empty."""
        for array in reversed(self._diagnostics):
            for status in (status for status in array.status if status.name == name):
                values = {pair.key: pair.value for pair in status.values}
                return {**values, "level": ord(status.level), "message": status.message}
        return {}


@contextmanager
def private_ros(folder):
    with isolation.private_domain() as domain:
        environment = isolation.isolated_environment(domain, folder)
        before = dict(os.environ)
        os.environ.clear()
        os.environ.update(environment)
        context = rclpy.Context()
        rclpy.init(args=[], context=context, signal_handler_options=SignalHandlerOptions.NO)
        session = Ros(rclpy.create_node("probe", context=context), environment, folder)
        try:
            yield session
        finally:
            isolation.stop([node.process for node in session.processes])
            session.node.destroy_node()
            rclpy.shutdown(context=context, uninstall_handlers=False)
            os.environ.clear()
            os.environ.update(before)
