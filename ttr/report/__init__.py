"""Results for people: console, tables, pages and feeds."""
