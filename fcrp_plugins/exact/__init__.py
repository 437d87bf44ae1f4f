"""What proves something: the mixed-integer model and the lower bound."""
