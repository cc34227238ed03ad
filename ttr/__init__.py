"""Periodic timetabling with passenger routing."""
