"""Maximum likelihood: fits, their intervals and checks, groups, modes and simulation."""
