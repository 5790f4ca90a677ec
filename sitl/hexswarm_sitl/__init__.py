"""The simulated world, its faults and its judges, and the launchers that fly in it."""
