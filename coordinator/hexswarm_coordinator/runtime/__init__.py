"""The coordinator as a process: its logic on a real bus, a real disk and a real clock."""
