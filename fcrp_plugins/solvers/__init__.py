"""The built-in strategies. They are found through entry points, like anyone else's."""
