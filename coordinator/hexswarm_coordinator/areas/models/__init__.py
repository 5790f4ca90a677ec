"""3D models. Each format's reader gives a `Mesh`, and `inside` says what that encloses."""
