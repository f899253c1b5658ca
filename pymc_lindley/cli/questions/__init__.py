"""From flags to questions. Each calls a public method of a result, and names the rows."""
