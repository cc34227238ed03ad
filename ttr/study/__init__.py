"""Sensitivity studies: solving one scenario for many values of its keys, and comparing them.

- `plan` reads a study's file, and `instances` makes each case's problem.
- `conduct` runs the study on `workers` or a `cluster`, and keeps its runs in a `store`.
- `exchange` tries each case's timetable in the others, in the form that `portable` gives it.
- `results` makes results.csv, and `outcomes` and `findings` work out what it shows.
- `words`, `conclusion`, `tables`, `charts` and `page` tell that to the reader.
"""
