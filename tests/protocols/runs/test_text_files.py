import pytest

from populations.errors import InputError
from protocols.runs.text_files import read_small_text


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_usual_encoding_gives_the_same_text(write, encoding):
    assert read_small_text(write("a = 1\r\n# 5 µl\r", encoding=encoding), "file", 100) == "a = 1\n# 5 µl\n"


def test_binary_and_oversized_files_are_refused(write):
    with pytest.raises(InputError, match="not plain text"):
        read_small_text(write(b"a = 1\n\0more"), "file", 100)
    with pytest.raises(InputError, match="limit of 3 bytes"):
        read_small_text(write("a = 1"), "file", 3)
