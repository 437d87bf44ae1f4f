"""A planner's questions that take many searches to answer: what if, where to invest, and how few changes."""
