"""The `onboard` command: one file a subcommand, wiring only.

`NAME.py` declares the options of `onboard NAME` and runs it, and imports little until then. If that
takes more than a page, the rest is in `work/NAME.py`. `main`, `options`, `connecting`, `flying`,
`display` and `terminal` are no subcommands: they hold what several share.

Private: docs/interface.md lists what is stable.
"""

__all__: list[str] = []
