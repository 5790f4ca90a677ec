"""The operator's console: a small web server, and the plain files that it serves."""
