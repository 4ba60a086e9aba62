"""Run as a program, this is attitude_px4 with the stand-ins in place of px4_msgs.

They have no DDS type support, so each travels as JSON in a String, on its own topic and QoS.
"""

import json
import sys
from dataclasses import asdict, is_dataclass
from pathlib import Path
from types import SimpleNamespace

from rclpy.node import Node
from std_msgs.msg import String

_create_publisher, _create_subscription = Node.create_publisher, Node.create_subscription


def create_publisher(node, kind, topic, qos, **options):
    if not is_dataclass(kind):
        return _create_publisher(node, kind, topic, qos, **options)
    publisher = _create_publisher(node, String, topic, qos)
    return SimpleNamespace(publish=lambda m: publisher.publish(String(data=json.dumps(asdict(m)))))


def create_subscription(node, kind, topic, callback, qos, **options):
    if not is_dataclass(kind):
        return _create_subscription(node, kind, topic, callback, qos, **options)
    return _create_subscription(
        node, String, topic, lambda m: callback(kind(**json.loads(m.data))), qos
    )


if __name__ == "__main__":
    sys.path[0] = str(Path(__file__).resolve().parents[1])
    from attitude_control.nodes.main import px4
    from support import fake_px4

    sys.modules["px4_msgs.msg"] = fake_px4
    Node.create_publisher, Node.create_subscription = create_publisher, create_subscription
    sys.exit(px4())
