"""The simulated world in real time, around real processes, a real broker and real links."""
