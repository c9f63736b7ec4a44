import json

import pytest

from apla_marl.cli import main


class Command:
    """Runs ``apla-marl`` in this process."""

    def __init__(self, capsys):
        self._capsys = capsys

    def _run(self, arguments, status):
        found = main(list(map(str, arguments)))
        out, err = self._capsys.readouterr()
        assert found == status, err
        return out, [line for line in err.splitlines() if "compiling" not in line]

    def __call__(self, *arguments):
        """What it prints, with the wrapping and alignment taken out."""
        out, err = self._run(arguments, 0)
        assert not err
        return " ".join(out.split())

    def json(self, *arguments):
        return json.loads(self._run([*arguments, "--json"], 0)[0])

    def error(self, *arguments):
        out, [line] = self._run(arguments, 2)
        assert not out
        return line


@pytest.fixture
def command(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Command(capsys)
