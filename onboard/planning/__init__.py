"""The planner: orders in, the best schedule out, in slices of a few milliseconds.

`planner.make_plan` is the way in. It screens each pass (`screening`, `readiness`), forecasts
storage and battery (`resources`), and hands a `problem` of plain arrays to the `scheduler`.
"""
