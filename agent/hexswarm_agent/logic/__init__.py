"""The whole agent without IO, as both an aircraft and the simulator run it."""
