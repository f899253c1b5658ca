"""Each subcommand: from its arguments to its result in the three formats."""
