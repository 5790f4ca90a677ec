"""Simulated aircraft: the built-in model, its MAVLink face, and real ArduCopter."""
