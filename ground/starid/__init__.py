"""Star pictures as files: reading them, and writing what was found in them."""

__all__: list[str] = []
