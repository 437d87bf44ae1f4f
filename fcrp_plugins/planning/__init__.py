"""A planner's questions about a plan, answered with the plain checker's arithmetic."""
