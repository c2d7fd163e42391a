"""From a picture of stars to an attitude: `detection.detect`, then `solver.solve`.

The method is in docs/star-identification.md. Sensor z is the boresight, x runs along increasing
column and y along increasing row. The centre of the first pixel is (0, 0).
"""

__all__: list[str] = []
