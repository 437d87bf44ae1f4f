"""Problems, solvers and the loop that runs them. Nothing here knows of rail."""
