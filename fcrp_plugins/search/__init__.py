"""The ruin-and-recreate engine: one move on a working plan, made by calling parts, and the loops that repeat it."""
