"""The Flow Car Routing Problem as a `Problem`: the model, its files, the working plan and the bound."""
