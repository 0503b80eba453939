"""Path lists as people and their spreadsheets save them."""

import random

import pytest

from testbed.base.errors import InputError
from testbed.channel.formats.paths.columns import ColumnKeys
from testbed.channel.formats.paths.lists import MAX_PATHS, read_path_list
from testbed.channel.formats.paths.units import UnitKeys, in_common_units

ROWS = [
    [12.345, 5.5e-08, -61.25, 340.5, 20.125, 160.5, -20.125],
    [-120.0, 6.25e-08, -70.0, 15.0, -3.5, 195.75, 3.5],
    [0.5, 1.5e-07, -82.5, 181.0, 0.0, 1.25, 45.0],
]
NAMES = ["phase", "delay", "power", "aoa_az", "aoa_el", "aod_az", "aod_el"]


def table(delimiter=" ", cell="{:g}".format, order=range(7), mark="<ue>"):
    first, second, third = (delimiter.join(cell(row[column]) for column in order) for row in ROWS)
    return f"{first}\n{second}\n{mark}\n{third}\n"


def comma(value):
    return f"{value:g}".replace(".", ",")


CLEAN = table()
HEADER = ",".join(NAMES) + "\n"
SHUFFLED = [2, 0, 1, 6, 5, 4, 3]
SAME = {
    "commas": table(","),
    "commas and spaces": table(", "),
    "tabs": table("\t"),
    "aligned": table("", "{:14g}".format),
    "semicolons and decimal commas": table(";", comma, mark="<ue>;;;;;;") + ";;;;;;\n",
    "spaces and decimal commas": table(" ", comma),
    "quoted decimal commas": table(",", lambda value: f'"{comma(value)}"', mark='"<ue>","",""'),
    "a first column left as text": table(";", comma).replace("12,345", "12.345"),
    "a line in each cell": "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
    "empty columns": "".join(f",{line},,\n" for line in table(",").splitlines()),
    "capitals": CLEAN.upper(),
    "pasted": CLEAN.replace("-", "\u2212").replace(" ", "\u00a0"),
    "units": CLEAN.replace("12.345 5.5e-08 -61.25", "12.345° 5.5e-08s -61.25dBm"),
    "two delimiters": table(";").replace(";", ",", 6),
    "comments": "# 3 paths\n% 1 2 3 4 5 6 7\n\n" + CLEAN.replace("\n", " // checked\n\n") + "#1 2 3 4 5 6 7",
    "titles": "sep=,\n60 GHz hall\nSaved 2024-01-31 12:30\n\n" + HEADER + "deg,s,dBm,deg,deg,deg,deg\n" + table(","),
    "a header in prose": "Phase Delay Power Arrival azimuth Arrival elevation Departure azimuth and elevation\n"
    + CLEAN,
    "a header in a remark": f"# columns: {' '.join(NAMES)}\n{CLEAN}",
    "a header for each user": HEADER + table(",", mark="<ue>\n" + HEADER),
    "numbered columns": "0,1,2,3,4,5,6\n" + table(","),
    "another order": ";".join(NAMES[column] for column in SHUFFLED) + "\n" + table(";", order=SHUFFLED),
    "an index column": "," + HEADER + "".join(f"{k},{line}\n" for k, line in enumerate(table(",").splitlines())),
    "a column of notes": HEADER.replace("\n", ",note\n") + table(",").replace("\n", ",wall 2\n", 1),
}


@pytest.fixture
def read(tmp_path):
    def from_text(text, encoding="utf-8"):
        (tmp_path / "paths.txt").write_bytes(text.encode(encoding))
        return in_common_units([read_path_list(tmp_path / "paths.txt", ColumnKeys())], UnitKeys(sent_dbm=0)).lists[0]

    return from_text


@pytest.mark.parametrize("form", SAME)
def test_another_form_gives_the_same_paths(read, form):
    paths = read(SAME[form])
    assert (paths.rows.tolist(), paths.bounds.tolist(), paths.opens, paths.closes) == (ROWS, [0, 2, 3], False, False)
    assert not paths.warnings


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.parametrize("end", ["\r\n", "\r"])
def test_encodings_and_line_ends(read, encoding, end):
    assert read(("Phase (°)\n" + CLEAN).replace("\n", end), encoding).rows.tolist() == ROWS


@pytest.mark.parametrize(
    ("text", "line", "expected"),
    [
        (CLEAN[:-4], 4, "the row has 6 values, but a path has 7"),
        (CLEAN.replace("12.345", "12.345 1"), 1, "the row has 8 values"),
        (table(",", comma), 1, "with decimal commas, part them by ;"),
        (table(";").replace("12.345", "12,345"), 1, "may part thousands"),
        (table(",").replace("-70", ""), 2, "power: the value is empty"),
        (CLEAN.replace("12.345", "NaN"), 1, "phase: 'NaN' is not finite"),
        (CLEAN.replace("12.345", "n/a"), 1, "phase: 'n/a' is not a number"),
        (table(",").replace("12.345", "#DIV/0!"), 1, "phase: '#DIV/0!' is not a number"),
        (CLEAN.replace("-70", "3mW"), 2, "convert it to dBm"),
        (
            CLEAN.replace(" 45", " 135"),
            4,
            "departure elevation: '135' is over 90: if it is a zenith angle, set channel.",
        ),
        (CLEAN.replace("340.5", "340500"), 1, "arrival azimuth: '340500' is over 720"),
        (table(order=[0, 2, 1, 3, 4, 5, 6]), 1, "delay: '-61.25' is under 0"),
        (table(mark="user 2"), 3, "part users with a line <ue>"),
        (table(mark="<ue 2>"), 3, "write <ue> alone"),
        (CLEAN.replace("\n<ue>", " <ue>"), 2, "write <ue> alone"),
        (HEADER.replace("aoa_az", "aoa_az (rad)") + table(","), 2, "is read in radians"),
        ("power,delay,phase,a,b,c,d\n" + table(","), 1, "the header has no aoa_az"),
        (HEADER, None, "the file has no paths"),
        ("1 " * 2000, 1, "over 2,000 characters"),
        ("0 0 0 0 0 0 0\n" * (MAX_PATHS + 1), MAX_PATHS + 1, "one user has over 10,000 paths"),
    ],
    ids=lambda value: str(value)[:24],
)
def test_a_mistake_is_named_with_its_line(read, text, line, expected):
    with pytest.raises(InputError) as caught:
        read(text)
    problem = caught.value.problems[0]
    assert problem.file.endswith("paths.txt") and problem.line == line
    assert expected in problem.message


def test_no_slip_of_a_key_crashes_or_loses_a_path(read):
    rng, accepted = random.Random(5), 0
    for _ in range(600):
        text = rng.choice([CLEAN, table(";", comma), HEADER + table(",")])
        place = rng.randrange(len(text))
        slipped = text[:place] + rng.choice(["", *" ,;\t\n\"'.-ex<|°"]) + text[place + rng.randrange(2) :]
        try:
            paths = read(slipped)
        except InputError:
            continue
        accepted += 1
        assert paths.bounds.tolist() == [0, 2, 3], slipped
    assert accepted > 100


@pytest.mark.parametrize("name", ["ue", "rx_id", "User"])
@pytest.mark.parametrize(
    ("users", "order", "bounds"),
    [("001", "012", [0, 2, 3]), ("123", "012", [0, 1, 2, 3]), ("002", "012", [0, 2, 3]), ("010", "021", [0, 2, 3])],
)
def test_a_column_of_user_numbers_parts_the_users(read, name, users, order, bounds):
    rows = "".join(f"{user},{','.join(map(str, row))}\n" for user, row in zip(users, ROWS, strict=True))
    found = read(f"{name},{HEADER}{rows}")
    assert (found.rows.tolist(), found.bounds.tolist()) == ([ROWS[int(k)] for k in order], bounds)
    assert list(found.users) == sorted(set(map(int, users)))
