"""All that the logic was given and asked for, kept on the drone and replayed on a laptop."""
