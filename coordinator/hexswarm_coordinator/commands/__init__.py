"""The commands of the ground side."""
