"""Readers and writers for the files that ttr takes as input or exports.

`detect` is the way in: it tells the format of a path, and returns an `Instance`. The other modules
fall into six groups.

- The formats that list events and activities are `timpasslib`, `mpesp`, `lintim` and `pesplib`.
  They share `event_activity`, `demand` and `settings`, and `convert` writes the first three.
- `lineplan` reads a planner's tables. `feed` (GTFS) and `netzgrafik` import their input as such
  tables (see `imported`), and `gtfs` writes a new feed from a timetable.
- `observed` reads the observed times to which delays are fitted.
- `library` lists the published benchmark instances, and `cache` downloads them.
- `timetable`, `snapshot` and `stored_plan` hold the formats of a run folder.
- The shared tools are `files` and `encoding` (from a path to text), `reader` and `workbook` (from
  text or a spreadsheet to rows), `table`, `numbers` and `durations` (from cells to values), and
  `writer` and `saving` (the way back to disk). `sizes` and `versions` refuse a file that is too
  large or too new.
"""
