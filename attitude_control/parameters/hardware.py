"""The parameters of the hardware bridges."""

from attitude_control.parameters.declaration import Parameter

HARDWARE: tuple[Parameter, ...] = ()
