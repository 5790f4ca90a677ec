"""The command that runs on a drone."""
