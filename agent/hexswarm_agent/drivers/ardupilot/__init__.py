"""ArduCopter over MAVLink, without IO."""
