"""Maximum likelihood: search, verdicts, intervals, tests and simulation."""
