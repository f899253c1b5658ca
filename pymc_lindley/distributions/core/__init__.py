"""What a law is made of: levels, stages, chains, and the rules that extend them."""
