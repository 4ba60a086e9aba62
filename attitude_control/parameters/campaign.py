"""The parameters of a Monte Carlo campaign."""

from attitude_control.parameters.declaration import Parameter

CAMPAIGN: tuple[Parameter, ...] = ()
