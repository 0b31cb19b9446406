import pytest

from omadre._cli import main


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run a command in a scratch folder, and return what it printed."""
    monkeypatch.chdir(tmp_path)

    def run_command(line, status=0):
        actual = main(line.split())
        printed = capsys.readouterr()
        assert actual == status, printed.err
        return printed

    return run_command


@pytest.fixture
def copy(run):
    """Denoise without noise, which returns the values. What else changes is the files' doing."""
    return lambda line, status=0: (
        run(f"denoise {line} --noise 0 --overwrite --threads 1", status).err
    )
