"""A folder for the ground station and one for each drone, each with all that it needs."""
