"""Event-activity networks, instances, and the ways between their representations."""
