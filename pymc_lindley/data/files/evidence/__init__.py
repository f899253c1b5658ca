"""The check that follows any reading, for something unused or odd that contradicts it."""
