"""What users store: missions and plans, and how their files are read and written."""
