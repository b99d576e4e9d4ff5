"""What a planner asks, the plan that answers, and its files, assessment and map."""
