"""The ROS nodes: messages in, one call, messages out. Nothing else imports rclpy."""
