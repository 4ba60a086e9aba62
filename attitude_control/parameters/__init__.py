"""Every parameter, declared once, and the files that hold them."""

from attitude_control.parameters.declaration import Parameter
from attitude_control.parameters.values import Settings

__all__ = ["Parameter", "Settings"]
