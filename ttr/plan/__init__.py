"""The line plan: what the planner wrote, its edits, its network, and its checker."""
