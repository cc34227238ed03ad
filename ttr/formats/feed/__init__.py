"""An operator's GTFS feed: reading it, finding its pattern, and writing it with new times.

pandas is slow to import, so only `archive` is imported before a path is known to be a feed.
"""
