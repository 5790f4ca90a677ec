"""What drones tell each other, and the newest word from each."""
