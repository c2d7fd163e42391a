import signal

import pytest

from cli.main import main


@pytest.fixture
def onboard(capsys, tmp_path, monkeypatch):
    """Run the command in this process, in an empty folder: exit status, output and errors."""
    monkeypatch.chdir(tmp_path)
    handler = signal.getsignal(signal.SIGTERM)
    yield lambda *args: (main([str(arg) for arg in args]), *capsys.readouterr())
    signal.signal(signal.SIGTERM, handler)
