"""The last word on every setpoint. It knows nothing of plans."""
