"""Reading the scheduled and observed times of vehicles, to which `ttr.fitting` fits the delays.

`reader` is the way in. It has `layouts` recognise each file and read its `Visits` (see `model`),
and joins them into `Observations`. `table` opens one file, and `times` parses its dates and times.

The files may have millions of rows, so they are read as a feed's tables are, with pandas.
"""
