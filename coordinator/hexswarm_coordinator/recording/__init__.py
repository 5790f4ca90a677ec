"""`flight.mcap`: what the coordinator saw of a flight, in a file that Foxglove can open."""

from hexswarm_coordinator.recording.recorder import PERIOD_S, Recorder

__all__ = ["PERIOD_S", "RECORDING_NAME", "Recorder"]

RECORDING_NAME = "flight.mcap"
