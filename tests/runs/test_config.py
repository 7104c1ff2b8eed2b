"""Bytes to text, text to TOML, and TOML to checked values."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from watchlearn import InputError
from watchlearn.config import Section, read_toml
from watchlearn.text import decode, read_text

TEXT = 'name = "Café €"\nprice = 3\n'


@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_every_usual_encoding_reads_alike(tmp_path, encoding, end):
    (tmp_path / "a.toml").write_bytes(TEXT.replace("\n", end).encode(encoding))
    assert read_toml(tmp_path / "a.toml").data == {"name": "Café €", "price": 3}


@pytest.mark.parametrize("name", ["Чай".encode("cp1251"), "茶".encode("gbk"), "é ".encode() + b"\xe9"])
def test_a_doubtful_code_page_is_not_guessed(tmp_path, name):
    (tmp_path / "a.toml").write_bytes(b'price = 3\nname = "%s"' % name)
    with pytest.raises(InputError, match="line 2: its code page can't be told"):
        read_toml(tmp_path / "a.toml")


@given(data=st.binary(max_size=40))
def test_any_bytes_give_clean_text_or_an_input_error(data):
    try:
        text = decode(data, "file")
    except InputError as error:
        assert str(error).startswith("file")
    else:
        assert not {"\0", "\r"} & set(text)


def test_what_is_no_text_is_named(tmp_path):
    for data, message in ((b"PK\3\4\0 a zip file", "is not a text file"), (b"a\n\x81", "line 2: is not")):
        with pytest.raises(InputError, match=message):
            decode(data, "file")
    (tmp_path / "large").write_bytes(b" " * (2**20 + 1))
    for name, message in (("large", "over the limit of 1 MiB"), ("none", "can't be read"), ("", "directory")):
        with pytest.raises(InputError, match=message):
            read_text(tmp_path / name, 2**20)


@pytest.mark.parametrize(
    ("line", "remedy"),
    [
        ("kind = pricing", "put text in quotes"),
        ("goods = [tea, coffee]", "put text in quotes"),
        ("kind = “pricing”", "use straight quotes"),
        ('kind = "pricing', "close the quotes"),
        ("kind: pricing", "write key = value"),
        ("min =", "give a value"),
        ("min\N{NO-BREAK SPACE}= 1", "non-breaking space"),
        ("min = 0,5", "write numbers like 1234.5"),
        ("min = .5 # or $1", "a digit on both sides"),
        ("min = $3", "without a currency"),
        ("on = True", "in lower case"),
        ("start = [1 2]", "with commas"),
        (r'goods = "C:\Users\goods.csv"', "forward slashes"),
        ("first = 2", "there twice"),
        ("My prices", "begin it with #"),
    ],
)
def test_a_line_that_is_not_toml_is_shown_with_its_remedy(tmp_path, line, remedy):
    (tmp_path / "a.toml").write_text(f"first = 1\n{line}\nlast = 1\n", "utf-8")
    with pytest.raises(InputError, match=r"a\.toml, line 2: is not valid TOML") as caught:
        read_toml(tmp_path / "a.toml")
    assert remedy in str(caught.value).partition(f": {line}; ")[2]


@pytest.mark.parametrize("text", ["a = [1, 2", "a = " + "[" * 5000, "a = " + "9" * 5000], ids=len)
def test_a_file_that_defeats_the_parser_is_bad_input(tmp_path, text):
    (tmp_path / "a.toml").write_text(text)
    with pytest.raises(InputError, match=r"a\.toml: is not valid TOML"):
        read_toml(tmp_path / "a.toml")


def test_getters_convert_and_default():
    data = {"one": 2, "row": np.array([1, 2]), "rows": [[1, 2], [3, 4]], "file": "a.csv", "sub": [{"n": 1}]}
    section = Section(data, "file", Path("folder"))
    assert section.vector("one", 3).tolist() == section.vector("none", 3, 2).tolist() == [2, 2, 2]
    assert section.vector("row", None).tolist() == [1, 2]
    assert section.matrix("rows", 2, 2).tolist() == data["rows"]
    assert (section.number("none", 0.0), section.flag("none", False), section.integer("one")) == (0, False, 2)
    assert section.path("file") == Path("folder/a.csv")
    assert (section.sections("sub")[0].integer("n"), section.section("none").data) == (1, {})


@pytest.mark.parametrize(
    ("value", "get", "message"),
    [
        (True, lambda s: s.number("key"), "key: must be a number, not True"),
        (10**400, lambda s: s.number("key"), "key: is too large"),
        (np.inf, lambda s: s.number("key"), "key: is infinite"),
        (1.5, lambda s: s.integer("key"), "key: must be a whole number"),
        (1, lambda s: s.text("key"), "key: must be text in quotes"),
        ("yes", lambda s: s.flag("key", True), "key: must be true or false"),
        ([], lambda s: s.vector("key", None), "key: has 0 entries; give one or more"),
        ([1, 0], lambda s: s.vector("key", 2, above=0), "key, entry 2: is 0; it must be above 0"),
        ([1, 2], lambda s: s.matrix("key", 2), "key: must be a list of rows"),
        ([[1, 2]], lambda s: s.matrix("key", 2, 3), "key: has 1 rows; give 3"),
        ([{}, {}], lambda s: s.sections("key")[1].raw("n"), "key[2].n: is missing"),
        (3, lambda s: s.section("key"), "key: must be a table of keys"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_getter_names_the_key(value, get, message):
    with pytest.raises(InputError) as caught:
        get(Section({"key": value}, "file"))
    assert str(caught.value).startswith(f"file, {message}")
