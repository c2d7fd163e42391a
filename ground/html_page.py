"""The frame of a page that needs no network and no script."""

from importlib.resources import files

# A page shows users' text, so the browser is told to run and fetch nothing.
_POLICY = "default-src 'none'; style-src 'unsafe-inline'"


def html_page(title: str, body: str, style: str = "") -> str:
    """`title` and `body` are escaped already. `style` adds to the style of a flight's report."""
    shared = files("ground.report").joinpath("style.css").read_text(encoding="utf-8")
    return f"""<!DOCTYPE html>
<html lang="en"><head><meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="{_POLICY}">
<title>{title}</title>
<style>{shared}{style}</style></head><body><main>
{body}
</main></body></html>
"""
