"""Drawings of the Netzgrafik-Editor, as its JSON export has them."""
