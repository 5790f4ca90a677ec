"""What happens to a swarm in one run: its faults, its operator, and its end."""
