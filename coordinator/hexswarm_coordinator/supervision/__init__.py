"""The coordinator's decisions, from roll call to the last landing. Nothing here does IO."""
