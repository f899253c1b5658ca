"""TableReading life data from files, as people save them."""
