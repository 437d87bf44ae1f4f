"""The Flow Car Routing Problem in plain Python and numpy: data, rules, graphs and synthetic networks."""
