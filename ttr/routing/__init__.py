"""Passengers' shortest paths, on the folded and on the rolled-out network."""
