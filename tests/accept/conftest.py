import pytest


@pytest.fixture
def show(capsys, request):
    """Print a measured figure, for docs/results.md."""

    def write(text):
        with capsys.disabled():
            print(f"\n{request.node.name}: {text}")

    return write
