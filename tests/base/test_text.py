"""Text files however they were saved, and numbers however they were typed."""

import codecs
import os
import threading

import pytest

from testbed.base.errors import InputError
from testbed.base.text import normalise, parse_number, read_text
from testbed.base.units import unit_of

TEXT = "# Müller’s café, 35.7 µs\nnoise_dbm: –89\n"


def read(tmp_path, data, limit=1000):
    (path := tmp_path / "file.txt").write_bytes(data)
    return read_text(path, limit)


@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r", "\r\r\n"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "utf-32-le", "utf-32-be", "cp1252"]
)
def test_every_encoding_and_line_end_gives_the_same_text(tmp_path, encoding, line_end):
    assert read(tmp_path, TEXT.replace("\n", line_end).encode(encoding)) == TEXT


@pytest.mark.parametrize(
    "data",
    [
        codecs.BOM_UTF16_BE + TEXT.encode("utf-16-be"),
        codecs.BOM_UTF8 * 2 + TEXT.encode(),
        TEXT.encode() + b"\x1a",
    ],
)
def test_files_that_have_been_through_several_editors(tmp_path, data):
    assert read(tmp_path, data) == TEXT


SHORT_FILES = [
    "schemes: [{name: spac, label: WORD}]\n",
    "name: WORD\nblocks: 20\nirs: {array: [4, 8], settle_slots: 2}\nschemes: [path_fit, spac, all_zero]\n",
    "user,power_dbw,phase,aoa_az,aod_az,WORD\n0,-74,0.00,-30,86,0.12\n",
    "# WORD\n" + "40.0 5.0e-8 -58.0 350.0 25.0 170.0 -25.0\n" * 100,
]
WESTERN = ["35.7 µs", "delay (µs)", "90°", "±3 dB", "café", "Müller", "30\u00a0dBm", "4×8", "–89", "réglé à 5°"]
CHINESE = ["甲", "基线", "方案一", "智能反射面 8×8", "时延(μs)"]


@pytest.mark.parametrize(
    ("word", "code_page"), [*((word, "cp1252") for word in WESTERN), *((word, "gb18030") for word in CHINESE)]
)
def test_a_short_file_with_few_characters_beyond_ascii(tmp_path, word, code_page):
    for file in SHORT_FILES:
        text = file.replace("WORD", word)
        for encoding in (code_page, "utf-8", "utf-8-sig", "utf-16"):
            assert read(tmp_path, text.replace("\n", "\r\n").encode(encoding), 10_000) == text, encoding


@pytest.mark.parametrize(("encoding", "word"), [("cp1251", "мощность"), ("cp949", "송신전력"), ("cp932", "テスト")])
def test_another_code_page_in_a_comment_leaves_the_keys_alone(tmp_path, encoding, word):
    text = read(tmp_path, f"seed: 1 # {word}\nblocks: 2".encode(encoding))
    assert text.startswith("seed: 1 # ") and text.endswith("\nblocks: 2")


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"x" * 1001, "too large"),
        (b"PK\x03\x04rest", "zip archive"),
        (b"{\\rtf1\\ansi", "rich text"),
        (bytes(range(256)), "not plain text"),
        (TEXT.encode("utf-16")[:-1], "not plain text.*UTF-8"),
        (b"name: \x81\x8d\n", "not plain text in .*: save it as UTF-8"),
    ],
)
def test_what_is_not_text_is_refused_by_name(tmp_path, data, cause):
    with pytest.raises(InputError, match=cause) as caught:
        read(tmp_path, data)
    assert caught.value.problems[0].file == str(tmp_path / "file.txt")


TOO_LONG = "no such file" if os.name == "nt" else "cannot read"


@pytest.mark.parametrize(("name", "cause"), [("absent", "no such file"), (".", "folder"), ("x" * 5000, TOO_LONG)])
def test_what_is_not_a_file_is_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        read_text(tmp_path / name, 10)


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_text, args=("seed: 1\n",))
    writer.start()
    assert read_text(pipe, 100) == "seed: 1\n"
    writer.join()


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("010", None, 10),
        ("08", None, 8),
        ("+3", None, 3),
        ("1_000", None, 1000),
        ("18446744073709551615", None, 2**64 - 1),
        ("1e-3", None, 0.001),
        ("2.4E+03", None, 2400.0),
        ("1.5D-3", None, 0.0015),
        (".5", None, 0.5),
        ("5.", None, 5.0),
        ("1e−3", None, 0.001),
        ("10^-3", None, 0.001),
        ("10⁻³", None, 0.001),
        ("10²", None, 100.0),
        ("2.4 × 10^{3}", None, 2400.0),
        ("2\u202f400", None, 2400),
        ("３０", None, 30),
        ("\u200b30\u00a0", None, 30),
        ("−89 dBm", "dbm", -89),
        ("– 89dbm", "dbm", -89),
        ("30 [dBm]", "dBm", 30),
        ("35.7 μs", "us", 35.7),
        ("35.7µs", "us", 35.7),
        ("3 m/s", "mps", 3),
        ("90°", "deg", 90),
        ("1 slot", "slots", 1),
        ("2-bit", "bits", 2),
        ("3dB", "db", 3),
    ],
)
def test_numbers_as_they_are_typed(text, unit, value):
    found = parse_number(text, unit)
    assert (found, type(found)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "unit", "cause"),
    [
        ("2,400", None, "ambiguous.*2400 or 2.400"),
        ("0,001", None, "decimal point, as 0.001"),
        ("1,000,000", None, "separators"),
        ("1.000,5", None, "separators"),
        ("10 100", None, "several numbers"),
        ("30 dB", "dbm", "unit 'dB'.*in dBm"),
        ("1 W", "dbm", "unit 'W'"),
        ("5 ms", "m", "unit 'ms'"),
        ("5M", "m", "unit 'M'"),
        ("3 dB", None, "takes none"),
        ("5%", None, "fraction"),
        ("1/2", None, "nothing is worked out"),
        ("2²", None, "nothing is worked out"),
        ("1:30", None, "not one number"),
        ("0x10", None, "not decimal"),
        ("nan", None, "not finite"),
        ("-.inf", None, "not finite"),
        ("1e999", None, "too large"),
        ("9" * 5000, None, "too long"),
        ("", None, "empty"),
        ("ten", None, "not a number"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_an_unclear_number_is_refused_with_its_cause(text, unit, cause):
    with pytest.raises(ValueError, match=cause):
        parse_number(text, unit)


def test_pasted_characters_become_ascii_and_letters_stay():
    assert normalise("“e\ufb00ective\u00a0rate” ４×８ – Müller²") == '"effective rate" 4x8 - Müller²'


def test_a_key_names_its_unit():
    keys = ["power_dbm", "k_factor_db", "distance_m", "bits_per_slot", "slots", "exponent", "minimum"]
    assert list(map(unit_of, keys)) == ["dbm", "db", "m", "bits_per_slot", "slots", None, None]
