"""A planner's questions: why this route, what has changed, what if, where to invest, and how few changes."""
