"""The compiled search: annealing with passengers re-routed as it moves."""
