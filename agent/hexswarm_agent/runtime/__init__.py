"""The agent as a process: its logic on a real bus, real links and a real clock."""
