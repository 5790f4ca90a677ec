"""Examines an aircraft on the ground, and mends its parameters when a person says so."""
