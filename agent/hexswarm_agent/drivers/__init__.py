"""The agent's ends of the wires to its autopilot and its ranging radio."""
