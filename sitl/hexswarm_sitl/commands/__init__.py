"""The commands that fly in the simulated world."""
