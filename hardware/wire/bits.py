"""A `bytes.translate` table that reverses each byte's bits, to reuse the library's CRCs."""

MIRRORED = bytes(int(f"{byte:08b}"[::-1], 2) for byte in range(256))
