"""The live console: a page in the browser that shows what the bus carries, and commands."""
