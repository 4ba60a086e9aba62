"""The controller among real inputs: states, age limits and warnings, without ROS.

The node, `simulate` and `replay` all drive one Supervisor, so they behave alike.
"""
