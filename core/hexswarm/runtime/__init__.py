"""Sockets and clocks. Logic never imports from here."""
