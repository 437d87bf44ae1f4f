"""The Flow Car Routing Problem as a `Problem`: it ties the model, its files, the working plan and the bound together."""
