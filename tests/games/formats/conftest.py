import pytest

from apla_marl import games


@pytest.fixture
def load(tmp_path):
    """Loads the game in a text, from a file with the given extension."""

    def load(text, extension="csv", single=None):
        path = tmp_path / f"game.{extension}"
        path.write_bytes(text.encode())
        return games.load(path, single=single)

    return load


@pytest.fixture
def fault(load, tmp_path):
    """The message for a faulty text, from "line" on."""

    def fault(text, extension="csv", single=None):
        with pytest.raises(ValueError, match=r", line \d+: ") as caught:
            load(text, extension, single)
        message = str(caught.value)
        assert message.isprintable()
        assert message.startswith(str(tmp_path / f"game.{extension}"))
        return message[message.index(", line ") + 2 :]

    return fault
