"""The simulated vehicle and its sensors, scenarios, closed loops and their metrics."""
