"""Wire formats and device state machines, without ROS."""
