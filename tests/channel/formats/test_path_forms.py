"""Path lists as people publish them: headers, conventions, padding and numbered users."""

import re

import numpy as np
import pytest

from testbed.base.errors import InputError
from tests.channel.formats import forms
from tests.channel.formats.forms import ANGLES, same, signals, warned

SIZES = {"bs": [2, 2], "ue": 2, "irs": [2, 2]}
TRACED = forms.traced_paths(np.random.default_rng(1), users=3)
HEADER = "phase,delay,power,aoa_az,aoa_el,aod_az,aod_el"
USUAL = "phase delay dbm az_r el_r az_t el_t"
SIONNA = "re im az_r_rad zen_r_rad az_t_rad zen_t_rad"


def values(user, number, gain, az_r, el_r, az_t, el_t):
    angles = {"az_r": az_r, "el_r": el_r, "zen_r": 90 - el_r, "az_t": az_t, "el_t": el_t, "zen_t": 90 - el_t}
    angles["phase"] = np.angle(gain, deg=True)
    db = 20 * np.log10(abs(gain))
    gains = {"dbm": db + 30, "db": db, "loss": -db, "abs": abs(gain), "re": gain.real, "im": gain.imag}
    others = {"user": user, "path": number, "delay": 1e-8, "a": f"{gain:.15e}".replace("j", "i"), "x": 0.5 + user}
    return angles | {f"{name}_rad": np.radians(angle) for name, angle in angles.items()} | gains | others


@pytest.fixture
def opened(tmp_path):
    def source(header, quantities, edit=lambda link, lines: lines, **keys):
        """Users are parted by <ue>, unless a column could do that."""
        parted = not {"user", "x"} & set(quantities.split())
        for link, users in TRACED.items():
            lines = []
            for user, paths in enumerate(users):
                rows = (values(user, number, *path) for number, path in enumerate(paths))
                lines += ["<ue>"] * (parted and user > 0)
                lines += [",".join(str(row[name]) for name in quantities.split()) for row in rows]
            (tmp_path / f"{link}.csv").write_text("\n".join([header, *edit(link, lines)]), "utf-8")
        return forms.point(
            SIZES, {"model": "rays"} | {link: tmp_path / f"{link}.csv" for link in TRACED} | keys
        ).channel

    return source


@pytest.fixture
def truth(tmp_path):
    return lambda **changes: signals(forms.point(SIZES, forms.usual_lists(tmp_path, TRACED | changes)).channel)


@pytest.mark.parametrize(
    ("header", "quantities"),
    [
        ("", USUAL),
        ("phase,ToA,power,DoD_phi,DoD_theta,DoA_phi,DoA_theta", "phase delay dbm az_t el_t az_r el_r"),
        ("phase,delay,path_gain_db,aoa_az,aoa_el,aod_az,aod_el", "phase delay db az_r el_r az_t el_t"),
        ("phase,delay,magnitude_db,aoa_az,aoa_el,aod_az,aod_el", "phase delay db az_r el_r az_t el_t"),
        ("Pathloss (dB),Phase (°),AOD,ZOD,AOA,ZOA", "loss phase az_t zen_t az_r zen_r"),
        ("# user,real,imag,φ_r [rad],θ_r,φ_t,θ_t", f"user {SIONNA}"),
        ("phase,power,AoDaz,AoDel,AoAaz,AoAel", "phase dbm az_t el_t az_r el_r"),
        ("gain,aoa_az,aoa_el,aod_az,aod_el", "a az_r el_r az_t el_t"),
        (f"{HEADER}\nrad,s,dBW,deg,deg,deg,deg", "phase_rad delay db az_r el_r az_t el_t"),
        (f"rx_x,ue,path,path_loss,{HEADER}", f"x user path loss {USUAL}"),
        (
            "user, power_dbm, phase_deg, delay, arrival_zenith, arrival_azimuth, departure_zenith, departure_azimuth",
            "user dbm phase delay zen_r az_r zen_t az_t",
        ),
    ],
)
def test_a_header_is_honoured_with_no_key_and_no_warning(opened, truth, header, quantities):
    source = opened(header, quantities)
    assert same(signals(source), truth()) and not source.warnings


@pytest.mark.parametrize(
    ("header", "quantities", "keys"),
    [
        (HEADER, "phase_rad delay dbm az_r_rad el_r_rad az_t_rad el_t_rad", {"angle_unit": "rad"}),
        ("", "phase_rad delay dbm az_r el_r az_t el_t", {"phase_unit": "rad"}),
        (HEADER, "phase delay dbm az_r zen_r az_t zen_t", {"elevation_from": "zenith"}),
        (HEADER, "phase delay abs az_r el_r az_t el_t", {"power_unit": "amplitude"}),
        ("", "phase delay loss az_r el_r az_t el_t", {"power_unit": "loss_db"}),
        (HEADER.replace("power", "gain"), "phase delay db az_r el_r az_t el_t", {"power_unit": "gain_db"}),
        (HEADER.replace("power", "gain_linear"), "phase delay abs az_r el_r az_t el_t", {"power_unit": "amplitude"}),
        ("Path gains of the hall", "phase delay db az_r el_r az_t el_t", {"power_unit": "gain_db"}),
        (f"sample,{HEADER}", f"user {USUAL}", {"columns": {"user": "sample"}}),
        (
            "time,phase,power,aoa_az,aoa_el,aod_az,aod_el",
            "user phase dbm az_r el_r az_t el_t",
            {"columns": {"user": "time"}},
        ),
        (f"rx_x,{HEADER}", f"x {USUAL}", {"columns": {"user": "rx_x"}}),
        ("", f"user {USUAL}", {"columns": ["user", "phase", "delay", "power", *ANGLES]}),
        (
            "phase,delay,power,bs_az,bs_el,ue_az,ue_el",
            "phase delay dbm az_t el_t az_r el_r",
            {"columns": dict(zip(ANGLES, ["ue_az", "ue_el", "bs_az", "bs_el"], strict=True))},
        ),
        (
            "# Angles of departure come first, then those of arrival",
            "phase delay dbm az_t el_t az_r el_r",
            {"columns": ["phase", "delay", "power", *ANGLES[2:], *ANGLES[:2]]},
        ),
    ],
)
def test_a_doubt_names_the_key_that_settles_it(opened, truth, header, quantities, keys):
    try:
        said = opened(header, quantities).warnings
    except InputError as error:
        said = error.problems
    assert all(any(f"channel.{key}" in problem.message for problem in said) for key in keys)
    source = opened(header, quantities, **keys)
    assert same(signals(source), truth()) and not source.warnings


@pytest.mark.parametrize(
    ("header", "quantities", "keys"),
    [
        (HEADER.replace("power", "path_gain_db"), "phase delay db az_r el_r az_t el_t", {"sent_dbm": 0}),
        (HEADER.replace("power", "pathloss"), "phase delay db az_r el_r az_t el_t", {"sent_dbm": 0}),
        (HEADER.replace("power", "gain"), USUAL, {}),
        ("phase,delay,power,theta_r,phi_r,theta_t,phi_t", USUAL, {}),
        ("phase,delay,power,a,b,c,d", USUAL, {}),
        (f"{HEADER},step", f"{USUAL} path", {}),
    ],
)
def test_lists_in_the_usual_order_under_odd_names_are_still_read_rightly(opened, truth, header, quantities, keys):
    assert same(signals(opened(header, quantities, **keys)), truth())


def test_a_key_against_the_header_wins_with_a_warning(opened, truth):
    source = opened(HEADER.replace("power", "gain_db"), USUAL, power_unit="dbm")
    assert same(signals(source), truth()) and warned(source) == ["power_unit"]


def test_what_no_file_can_show_is_listed_as_assumed(opened):
    assert [one.key for one in opened("", USUAL).assumptions] == [
        f"channel.{key}" for key in ("columns", "power_unit", "direction")
    ]
    assert not opened(HEADER.replace("power", "power_dbm"), USUAL, direction="downlink").assumptions


@pytest.mark.parametrize("padding", ["3" + ",nan" * 7, "3" + "," * 7, "3,0,-1,-inf,0,0,0,0", "3,NaN,-1" + ",NaN" * 5])
def test_padding_is_no_path_but_its_user_counts(opened, truth, padding):
    source = opened(f"ue,{HEADER}", f"user {USUAL}", lambda link, lines: lines + [padding] * (link != "ib"))
    assert same(signals(source), truth(ub=[*TRACED["ub"], []], ui=[*TRACED["ui"], []])) and not source.warnings


def test_zeros_are_padding_only_in_a_linear_unit(opened, truth):
    def padded(link, lines):
        return [*lines, "0,0,0,0,0,0,0"]

    assert any("write NaN if it is padding" in one.message for one in opened("", USUAL, padded).warnings)
    source = opened("", "phase delay abs az_r el_r az_t el_t", padded, power_unit="amplitude")
    assert same(signals(source), truth()) and not source.warnings


def test_users_go_by_their_numbers(opened, truth):
    def numbered(edit, **keys):
        return opened(
            f"ue,{HEADER}", f"user {USUAL}", lambda link, lines: edit(lines) if link == "ub" else lines, **keys
        )

    def shifted(by):
        return lambda lines: [f"{int(line[0]) + by}{line[1:]}" for line in lines]

    def without_second(lines):
        return lines[:3] + lines[6:]

    ub, ui = TRACED["ub"], TRACED["ui"]
    assert same(signals(numbered(lambda lines: lines[::-2] + lines[1::2])), truth())
    assert same(signals(numbered(lambda lines: [x[bool(k % 3) :] for k, x in enumerate(lines)])), truth())
    assert same(signals(numbered(lambda lines: [f"ue_{line}" for line in lines])), truth())
    for edit, expected, matching in (
        (without_second, truth(ub=[ub[0], [], ub[2]]), "all"),
        (shifted(1), truth(ub=[[], *ub], ui=[*ui, []]), "all"),
        (shifted(10), truth(), "in_order"),
    ):
        assert same(signals(numbered(edit)), expected) and warned(numbered(edit)) == ["match_users"]
        assert same(signals(settled := numbered(edit, match_users=matching)), expected) and not settled.warnings
    assert same(signals(numbered(without_second, match_users="common")), truth()[::2])
    assert same(signals(numbered(shifted(1), match_users="in_order")), truth())


def test_numbers_beside_a_list_without_them_must_be_in_order(opened, truth, tmp_path):
    ui = forms.usual_lists(tmp_path, TRACED)["ui"]
    assert same(signals(opened(f"ue,{HEADER}", f"user {USUAL}", ui=ui)), truth())
    with pytest.raises(InputError, match="another list does not number its users"):
        opened(f"ue,{HEADER}", f"user {USUAL}", lambda link, lines: lines[::-1], ui=ui)


def test_numbers_beside_a_list_without_them_must_start_alike(opened, tmp_path):
    def ui_from_one(link, lines):
        return [f"{int(line[0]) + 1}{line[1:]}" for line in lines] if link == "ui" else lines

    ib = forms.usual_lists(tmp_path, {"ib": TRACED["ib"] * 3})["ib"]
    with pytest.raises(InputError, match="another list does not number its users"):
        opened(f"ue,{HEADER}", f"user {USUAL}", ui_from_one, ib=ib)


def test_none_between_numbered_users_has_the_number_between(opened, truth):
    def second_has_none(link, lines):
        return [*lines[:3], "<ue>", "none", "<ue>", *lines[6:]] if link == "ub" else lines

    source = opened(f"ue,{HEADER}", f"user {USUAL}", second_has_none)
    assert same(signals(source), truth(ub=[TRACED["ub"][0], [], TRACED["ub"][2]])) and not source.warnings


def test_a_second_transmitter_is_doubted_picked_or_added(opened, truth):
    def two(link, lines):
        return [f"{tx},{line}" for line in lines for tx in (1, 2)]

    arguments = (f"tx_id,ue,{HEADER}", f"user {USUAL}", two)
    assert warned(opened(*arguments)) == ["columns"]
    assert same(signals(picked := opened(*arguments, pick={"tx_id": 2})), truth()) and not picked.warnings
    added = opened(*arguments, columns={"skip": "tx_id"})
    assert not added.warnings and np.allclose(added.realise(0).h_ub / picked.realise(0).h_ub, 2)


@pytest.mark.parametrize("heading", ["# user 2", HEADER])
def test_users_parted_only_by_a_heading_are_doubted(opened, heading):
    source = opened(HEADER, USUAL, lambda link, lines: [line.replace("<ue>", heading) for line in lines])
    assert source.realisations == 1 and "line 5 of" in source.warnings[0].message


def test_no_direct_link(opened, truth):
    assert same(signals(opened("", USUAL, ub=None, direct_link=False)), truth(ub=[[]] * 3))


@pytest.mark.parametrize(
    ("header", "quantities", "keys", "expected"),
    [
        ("power,aoa_az,aoa_el,aod_az,aod_el", "dbm az_r el_r az_t el_t", {}, "A path needs its phase"),
        ("power,phase,aoa,aod,up_r,up_t", "dbm phase az_r az_t el_r el_t", {}, "channel.columns.arrival_elevation"),
        ("power,phase,aoa,zoa,aod", "dbm phase az_r zen_r az_t", {}, "channel.columns.departure_elevation"),
        (HEADER, USUAL, {"columns": {"power": "P"}}, "the header has no column 'P'"),
        (HEADER, USUAL, {"columns": {"user": "sample"}}, "no list's header has a column 'sample'"),
        ("", USUAL, {"columns": {"power": "P"}}, "there is no header"),
        ("", USUAL, {"columns": ["phase", "phase", "power", *ANGLES]}, "lists phase twice"),
        ("", USUAL, {"columns": ["phase", "power", *ANGLES]}, "but channel.columns lists 6"),
        (f"tx,{HEADER}", f"path {USUAL}", {"pick": {"tx": 9}}, "no path has the values of channel.pick"),
        ("", USUAL, {"angle_unit": "rad"}, "it is read in radians"),
        ("", USUAL, {"elevation_from": "zenith"}, "it is read as a zenith angle"),
        ("", USUAL, {"power_unit": "amplitude"}, "it is read as a linear amplitude"),
        ("", USUAL, {"ub": None}, "or set channel.direct_link: false"),
    ],
)
def test_what_the_list_contradicts_is_refused(opened, header, quantities, keys, expected):
    with pytest.raises(InputError, match=re.escape(expected)):
        opened(header, quantities, **keys)


@pytest.mark.parametrize(("cell", "expected"), [("", "above this line have no user"), ("NaN", "is not a number")])
def test_a_first_path_without_its_user_is_refused(opened, cell, expected):
    with pytest.raises(InputError, match=expected):
        opened(f"ue,{HEADER},bounces", f"user {USUAL} path", lambda link, lines: [cell + lines[0][1:], *lines[1:]])


def test_level_paths_need_no_elevation(opened, truth):
    level = {link: [[(*path[:2], 0, path[3], 0) for path in paths] for paths in TRACED[link]] for link in TRACED}
    source = opened("power,phase,AoA,AoD", "dbm phase az_r az_t")
    assert same(signals(source), truth(**level)) and not source.warnings


def test_wireless_insite_is_named_once(tmp_path):
    files = {link: tmp_path / f"{link}.paths.t001_01.r002.p2m" for link in TRACED}
    for file in files.values():
        file.write_text("1\n1 1\n")
    with pytest.raises(InputError, match=r"Wireless InSite.*write a CSV") as caught:
        forms.point(SIZES, {"model": "rays"} | files)
    assert len(caught.value.problems) == 1


@pytest.mark.parametrize(
    ("header", "quantities", "expected"),
    [
        ("user,power,phase,delay,aoa_az,aoa_el,aod_az", "user dbm phase delay az_r el_r az_t", "aod_el"),
        ("user,power,phase,delay,aoa_el,aod_az,aod_el", "user dbm phase delay el_r az_t el_t", "aoa_az"),
        ("user,delay,power,aod_az,aod_el,aoa_az,aoa_el", "user delay dbm az_t el_t az_r el_r", "phase"),
        ("phase,delay,power,aoa_az,aoa_el,aod_az,bounces", "phase delay dbm az_r el_r az_t path", "aod_el"),
        ("gain,aoa_az,aod_az,aod_el", "a az_r az_t el_t", "aoa_el"),
        ("real,aoa_az,aoa_el,aod_az,aod_el", "re az_r el_r az_t el_t", "imag"),
    ],
)
def test_a_missing_column_is_named(opened, header, quantities, expected):
    messages = forms.said(lambda: opened(header, quantities))
    assert re.findall(r"(?:has|,) no (\w+)", messages[0]) == [expected]


def test_the_advice_for_level_paths_works(opened):
    arguments = ("power,phase,AoA,AoD,wall type", "dbm phase az_r az_t path")
    skip = forms.advice(lambda: opened(*arguments), "are level")["channel.columns.skip"]
    level = opened("power,phase,AoA,AoD", "dbm phase az_r az_t")
    assert same(signals(opened(*arguments, columns={"skip": skip})), signals(level))


def test_columns_that_list_one_elevation_say_what_is_assumed(opened):
    source = opened("", "phase dbm az_r el_r az_t", columns=["phase", "power", *ANGLES[:3]])
    assert "there is no departure elevation" in source.assumptions[0].message
