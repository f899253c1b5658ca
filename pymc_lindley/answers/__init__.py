"""What every result can be asked, written once on draws of its parameters."""
