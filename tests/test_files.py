import codecs
import errno
import os
import stat

import pytest

from apla_marl._files import MAX_BYTES, read_text, read_toml, write_atomically

TEXT = 'name = "café \u2013 5 €"\nvalue = 1\n'
posix = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "file.toml"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"])
@pytest.mark.parametrize("mark", ["", "\ufeff", "\ufeff\ufeff"])
@pytest.mark.parametrize("text", [TEXT, "一,猎鹿\n1,2\n"])
def test_unicode_is_read_with_or_without_a_mark(path, encoding, mark, text):
    path.write_bytes((mark + text).encode(encoding))
    assert read_text(path) == text


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r", "\r\r\n"])
def test_a_windows_code_page_and_any_line_ending_are_read(path, ending):
    path.write_bytes(TEXT.replace("\n", ending).encode("cp1252"))
    assumed = r"file\.toml, line 1: .*not valid UTF-8, so Windows-1252 .* assumed.*'é'"
    with pytest.warns(UserWarning, match=assumed) as caught:
        assert read_text(path) == TEXT
    assert [warning.filename for warning in caught] == [__file__]
    with pytest.warns(UserWarning, match=assumed):
        assert read_toml(path) == {"name": "café \u2013 5 €", "value": 1}


@pytest.mark.parametrize(
    "content",
    [
        codecs.BOM_UTF8 + b"a\n\xe9",
        b"a\n\x81",
        "é\n".encode() + "é".encode("cp1252"),
        "a\nb".encode("utf-16")[:-1],
        b"PK\x03\x04\n\x00\x00\x00\x00\x00!\x00",
    ],
)
def test_bytes_that_are_not_text_are_refused_with_their_line(path, content):
    path.write_bytes(content)
    with pytest.raises(ValueError, match=r"file\.toml, line 2: .*not plain text"):
        read_text(path)


def test_a_missing_file_and_a_folder_are_named(tmp_path):
    with pytest.raises(ValueError, match=r"a\\nb: there is no such file"):
        read_text(tmp_path / "a\nb")
    with pytest.raises(ValueError, match="a folder, not a file"):
        read_text(tmp_path)


def test_a_file_past_the_limit_is_never_opened(path, monkeypatch):
    with path.open("wb") as file:
        file.truncate(MAX_BYTES + 1)
    monkeypatch.setattr(type(path), "open", None)
    with pytest.raises(ValueError, match="the limit is 256 MiB"):
        read_text(path)


@posix
def test_a_pipe_is_neither_read_nor_replaced(path):
    os.mkfifo(path)
    with pytest.raises(ValueError, match="a device or a pipe"):
        read_text(path)
    with pytest.raises(OSError, match="Not a regular file"):
        write_atomically(path, b"new")
    assert path.is_fifo()


def test_a_typographic_minus_is_a_minus_outside_toml_strings_only(path):
    text = "a = ['~\\', \"\\\"~\", '''\n~'''', ~1] # it's\nb = 1e~2\nc = \"\"\"\"~\"\"\"\n"
    path.write_text(text.replace("~", "\u2212"), "utf-8")
    a = ["\u2212\\", '"\u2212', "\u2212'", -1]
    assert read_toml(path) == {"a": a, "b": 0.01, "c": '"\u2212'}


@pytest.mark.parametrize("line", ["b = “x”", "a = 2", "b = [1,", "b" + ".b" * 99 + " = 1"])
def test_bad_toml_is_refused_with_its_line(path, line):
    path.write_text(f"a = '{'a.' * 99}'\n{line}\n", "utf-8")
    with pytest.raises(ValueError, match=r"file\.toml, line 2: "):
        read_toml(path)


@pytest.mark.parametrize("step", ["os.fsync", "pathlib.Path.replace"])
def test_a_failed_write_leaves_the_old_file_and_names_it(path, monkeypatch, step):
    def fail(*_):
        raise OSError(errno.ENOSPC, "No space left on device", "draft")

    path.write_bytes(b"old")
    monkeypatch.setattr(step, fail)
    with pytest.raises(OSError, match=r"No space left.*file\.toml"):
        write_atomically(path, b"new")
    assert path.read_bytes() == b"old"
    assert list(path.parent.iterdir()) == [path]


def test_a_missing_folder_is_reported_under_the_given_path(tmp_path):
    with pytest.raises(FileNotFoundError) as caught:
        write_atomically(tmp_path / "absent" / "game.csv", b"new")
    assert caught.value.filename == str(tmp_path / "absent" / "game.csv")


def test_a_file_that_may_not_be_written_is_not_replaced(path, monkeypatch):
    path.write_bytes(b"old")
    monkeypatch.setattr(os, "access", lambda *_: False)  # The superuser may write to any file.
    with pytest.raises(PermissionError):
        write_atomically(path, b"new")
    assert path.read_bytes() == b"old"


@posix
def test_writing_keeps_a_link_and_the_permissions(path):
    path.write_bytes(b"old")
    path.chmod(0o640)
    link = path.with_name("link.toml")
    link.symlink_to(path.name)
    write_atomically(link, b"new")
    assert link.is_symlink()
    assert path.read_bytes() == b"new"
    assert stat.S_IMODE(path.stat().st_mode) == 0o640


def test_a_new_file_gets_the_usual_permissions(path):
    write_atomically(path, b"new")
    path.with_name("plain").write_bytes(b"new")
    assert path.stat().st_mode == path.with_name("plain").stat().st_mode
