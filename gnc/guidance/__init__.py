"""Reference attitudes, and the slews and scans between them that the wheels can fly."""
