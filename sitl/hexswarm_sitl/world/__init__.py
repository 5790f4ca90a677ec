"""The truth that `sim` and `sitl` share. It knows nothing of faults or verdicts."""
