"""The peer of the node benchmarks: a bare rclpy node that answers each Imu with an empty torque."""

import rclpy
from geometry_msgs.msg import WrenchStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import Imu


def main():
    rclpy.init()
    node = rclpy.create_node("echo")
    publisher = node.create_publisher(WrenchStamped, "torque", 10)
    torque = WrenchStamped()

    def answer(estimate):
        torque.header.stamp = estimate.header.stamp
        publisher.publish(torque)

    node.create_subscription(Imu, "imu/data", answer, qos_profile_sensor_data)
    rclpy.spin(node)


if __name__ == "__main__":
    main()
