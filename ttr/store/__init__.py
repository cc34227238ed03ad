"""The run folder: what is written, kept and opened again."""
