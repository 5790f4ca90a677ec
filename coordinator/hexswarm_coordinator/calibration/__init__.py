"""Self-calibration: the whole network of ranges as one least-squares problem."""
