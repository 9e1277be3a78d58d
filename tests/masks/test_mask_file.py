# SPDX-License-Identifier: GPL-3.0-or-later
"""Spectral masks, by name and as standards print them and people save them."""

import numpy as np
import pytest
from gnuradio.ncontinuous import masks

WIFI = [(9e6, 0), (11e6, -20), (20e6, -28), (30e6, -40)]
CLASSES = """Offset (MHz),Class A (dBr),Class B (dBr),Class D (dBr)
4.5,0,0,0\n5,-10,-16,-35\n5.5,-20,-20,-45\n10,-28,-28,-55\n15,-40,-40,-65\n"""


def short(value):
    return repr(value)[:40]


@pytest.fixture
def read(tmp_path):
    def load(content, **options):
        (tmp_path / "m.csv").write_bytes(content.encode() if isinstance(content, str) else content)
        return masks.load(tmp_path / "m.csv", **options)

    return load


def assert_same_limits(mask, points, occupied_hz=None):
    offsets = np.linspace(-1.3, 1.3, 1000) * mask.reach_hz
    expected = masks.Mask(points).density_db(offsets)
    actual = mask.density_db(offsets, occupied_hz)
    np.testing.assert_allclose(actual.clip(max=0), expected.clip(max=0), atol=0.01)


@pytest.mark.parametrize(
    "content",
    [
        b"500000,0\n1250500,-40.5\n",
        b"\xef\xbb\xbfOffset (MHz),Level (dB)\r\n0.5,0\r\n\r\n1.2505,-40.5\r\n,\r\n",
        "Mask, rev. 2\nkHz\tdBc\n500\t0\n1250.5\t\u221240.5\n".encode("utf-16"),
        "sep=;\nFr\u00e9quence [kHz];Niveau [dB]\n500;0\n1.250,5;-40,5\n".encode("cp1252"),
        b'"offset","level"\n"500,000","0"\n"1,250,500","(40.5)"\n',
        b"# a comment, 1, 2\n500 kHz, 0 dB\n1.2505 MHz, -40.5 dB # the edge\n",
        b"row,Attenuation,note,Frequency_Hz\na,0,edge,5e5\nb,40.5,,1.2505E+06\n",
        b"  500000    0\n 1250500  -40.5",
        b"500 kHz 0 dB\n> 1.2505 MHz -40.5 dB",
        b"Offset,Level\nkHz,dBr\n500,0\n1250.5,-40.5\n",
        b"Offset (K Hz),Level\n500,0\n1.2505 M Hz,-40.5\n",
        b"kHz,dB\n-1250.5,-40.5\n-500,0\n",
    ],
    ids=short,
)
def test_masks_as_people_save_them(read, content):
    np.testing.assert_allclose(read(content).points, [(5e5, 0), (1250500, -40.5)])


@pytest.mark.parametrize(
    "content",
    [
        "Offset (MHz),Level (dBr)\n±9,0\n±11,-20\n±20,-28\n±30,-40\n",
        "Offset (MHz),Level (dBr)\n±9,0\n± 11,-20\n±20,-28\n±30,-40\n".encode("cp1252"),
        "Offset (MHz),Level (dBr)\n≤9,0\n11,-20\n20,-28\n≥30,-40\n".encode("mac-roman"),
        "+/-9 MHz,0\n+-11MHz,-20\nfc ± 20 MHz,≤ -28 dBr\n≥30 MHz,-40\n",
        "9M,0\n11 M,-20\n20000k,-28\n>0.03G,-40\n",
        "MHz,dB\n<=-30,-40\n-20,-28\n-11,-20\n±9,0\n11,-20\n20,-28\n30 and above,-40\n",
        "Start offset (MHz),Stop offset (MHz),Start limit (dBr),Stop limit (dBr)\n"
        "9,11,0,-20\n11,20,-20,-28\n20,30,-28,-40\n",
        "Start (MHz),Start level,Stop (MHz),Stop level\n"
        "20,-28,30,-40\n9,0,11,-20\n30,-40,,\n11,-20,20,-28\n",
        "Stop limit,Start limit,Stop (MHz),Start (MHz)\n-20,0,11,9\n-28,-20,20,11\n-40,-28,30,20\n",
        "Von (MHz);Bis (MHz);P1 (dB);P2 (dB)\n9;11;0;-20\n11;20;-20;-28\n20;30;-28;-40\n",
        "Offset,Level\n9 to 11 MHz,0 to -20\n11-20 MHz,-20 .. -28\n20..30M,-28 - -40\n",
        "Offset (MHz),Attenuation\n9 < |f| ≤ 11,0-20\n11 ≤ Δf < 20,20-28\n20~30,28-40\nf > 30,40\n",
        "Offset (MHz),9,11,20,30\nLevel (dBr),0,-20,-28,-40\n",
    ],
    ids=short,
)
def test_one_mask_as_standards_print_it(read, content):
    assert_same_limits(read(content), WIFI)


@pytest.mark.parametrize(
    ("content", "points"),
    [
        ("From,To,dB\n0,5,0\n5,8,-50\n8,∞,-30\n", [(5, 0), (5, -50), (8, -50), (8, -30)]),
        (">5,-25\n>10,-35\n", [(5, -25), (10, -25), (10, -35)]),
        ("5,0\n10,-30\n>10,-50\n", [(5, 0), (10, -30), (10, -50)]),
        ("5,0\n10,-50\n10,-30\n", [(5, 0), (10, -30), (10, -50)]),
        ("5,0\n6,-50\n8,-50\n8,-30\n9,-30\n", [(5, 0), (6, -50), (8, -50), (8, -30)]),
        ("5,-50\n8,-30\n8,-50\n9,-60\n", [(5, -50), (8, -50), (8, -30), (9, -60)]),
        ("5,0\n6,-20\n<8,-40\n", [(5, 0), (6, -20), (6, -40), (8, -40)]),
        ("Hz,dB\n-9 to -5,-40\n-5 to 5,0\n5 to 9,-20\n", [(-5, -40), (-5, 0), (5, 0), (5, -20)]),
    ],
    ids=short,
)
def test_steps_lead_the_way_that_the_table_says(read, content, points):
    assert_same_limits(read(content), points)


@pytest.mark.parametrize(
    "content",
    [
        CLASSES,
        CLASSES.replace(" (dBr)", ""),
        CLASSES.replace("B (dBr)", "B"),
        "Class,±4.5 MHz,±5 MHz,±5.5 MHz,±10 MHz,±15 MHz\n"
        "Class A,0,-10,-20,-28,-40\nClass B,0,-16,-20,-28,-40\nClass D,0,-35,-45,-55,-65\n",
    ],
    ids=short,
)
def test_one_of_several_masks_is_never_chosen_in_silence(read, content):
    with pytest.raises(ValueError, match=r"3 masks, 'Class A.*'Class D.*--mask-column"):
        read(content)
    for column, name in (("d", "D"), ("CLASS B", "B"), ("1", "A")):
        assert read(content, column=column).points == masks.load(f"802.11p-{name}").points
    for column in ("class", "C", "4"):
        with pytest.raises(ValueError, match="must pick one of"):
            read(content, column=column)


@pytest.mark.parametrize(
    ("content", "unused"),
    [
        ("MHz,Measured (dB),Limit (dB)\n9,-3,0\n11,-25,-20\n", "Measured"),
        ("row,MHz,dB\n1,9,0\n2,11,-20\n", "row"),
        ("MHz,Level (dB),Attenuation (dB)\n9,0,0\n11,-20,20\n", "Attenuation"),
        ("MHz,Level (dB),Level (linear)\n9,0,1\n11,-20,0.01\n", "Level .linear"),
        ("MHz,Level (dBr),Level (dBm)\n9,0,10\n11,-20,-10\n", "Level .dBm"),
        ("Lower (MHz),Upper (MHz),dB\n-9,9,0\n-11,11,-20\n", "Upper"),
    ],
    ids=short,
)
def test_a_column_that_is_no_other_mask_gets_a_note(read, content, unused):
    with pytest.warns(UserWarning, match=f"not used: the column '{unused}"):
        mask = read(content)
    assert mask.points == tuple(WIFI[:2])


@pytest.mark.parametrize(
    ("content", "options"),
    [
        ("MHz,Relative level (dB)\n5,-30\n6,-70\n", {"bandwidth_hz": 1e4}),
        ("MHz,dBc/10 kHz\n5,-30\n6,-70\n", {}),
        ("MHz,dBc/Hz\n5,-70\n6,-110\n", {}),
        ("Against the total power in a 10 kHz band\nMHz,dB\n5,-30\n6,-70\n", {}),
        ("MHz,dB,RBW (kHz)\n5,-30,10\n6,-50,1000\n", {"reference": "power"}),
        ("MHz,Limit (dBm/MHz)\n5,13\n6,-27\n", {"power_dbm": 23}),
        ("MHz,Limit (dBW in 100 kHz)\n5,-27\n6,-67\n", {"power_dbm": 23}),
        ("5M,-7 dBm\n6M,-47 dBm\n", {"power_dbm": 23, "bandwidth_hz": 1e4}),
        ("MHz,dBm,Measurement bandwidth\n5,-7,10 kHz\n6,-27,1 MHz\n", {"power_dbm": 23}),
        ("MHz,dBr\n5,0\n6,-40\n", {"bandwidth_hz": 1e4}),
        ("Offset from the channel edge (MHz),dB\n0,0\n1,-40\n", {"channel_width_hz": 1e7}),
        ("Offset (% of bandwidth),dB\n50,0\n60,-40\n", {"channel_width_hz": 1e7}),
    ],
    ids=short,
)
def test_other_references_come_to_the_same_limits(read, content, options):
    assert_same_limits(read(content, **options), [(5e6, 0), (6e6, -40)], occupied_hz=1e7)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no rows"),
        (b"PK\x03\x04", "workbook"),
        (b"1,2\n" * 300_000, "larger than 1 MiB"),
        (b"5e5,0\n6e5,-4O\n", "line 2"),
        (b"5e5,0\n6e5\n", "line 2"),
        (b"5e5,0\n#DIV/0!,-40\n", "line 2"),
        (b"5e5,0\n6e5,nan\n", "line 2"),
        (b"5e5,0\n6e5 and on,43+10log(P)\n", "line 2"),
        (b"1,5e5,0\n2,6e5,-40\n", "line 1"),
        (b"kHz;dB\n1.500;-40\n", "line 2: 1.500 may be a fraction or thousands"),
        (b"Hz,dBm\n6e5,-40\n", "--tx-power"),
        (b"Hz from the band edge,dB\n6e5,-40\n", "--channel-width"),
        (b"MHz,dB\n5-8,-20\n7-9,-40\n", "line 3: 7 MHz lies inside"),
        (b"MHz,dB\n5-8,0-20\n", "as in '0 to -20'"),
        (b"Class,MHz,dB\nA,5,-10\nA,9,-20\nB,5,-30\nB,9,-40\n", "lines 2 and 4"),
        (b"kHz,dB\n500,0\n900,-20\nMHz,dB\n2,-40\n", "line 4"),
        (b"From,To,Start level,Stop level\n5,8,0,\n", "no levels beside it"),
        (b"From,To,Class A,Class B\n5,8,-25,-35\n8,9,-35,-45\n", "2 masks"),
        (b"500,0\n1.25 MHz,-40\n", "line 1: the unit of '500' is in doubt"),
        (b"0,0\n0,-40\n", "an offset that is not 0"),
    ],
    ids=short,
)
def test_a_bad_mask_is_named(read, content, message):
    with pytest.raises(ValueError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("rows", "line", "cell"),
    [
        ("9,0 11,20 20,-28 30,-40", 3, "20"),
        ("9,0 11,-20 20,-28 30,40", 5, "40"),
        ("9,0 11,20 20,28 30,40", 3, "20"),
        ("9,0 10,6 30,-40", 3, "6"),
        ("3.8,32.8 4.2,-83", 2, "32.8"),
        ("-20,28 -9,0 9,0 20,-28", 2, "28"),
        ("9,0 11,-20 20,-2.8 30,-40", 4, "-2.8"),
        ("9,0 11,-200 20,-28 30,-40", 3, "-200"),
        ("9,0 11,-20 20,-28 30,-4", 5, "-4"),
        ("9,0 110,-20 20,-28 30,-40", 3, "110"),
        ("9,0 11,-20 20,-28 3,-40", 5, "3"),
        ("9,0 -11,-20 20,-28 30,-40", 3, "-11"),
        ("-20,-28 11,-20 -9,0 9,0 11,-20 20,-28", 3, "11"),
        ("5,10dBm 6,-13dBm 7,25dBm 8,-36dBm", 4, "25dBm"),
        ("9-11,-20 11-20,28 >20,-40", 3, "28"),
    ],
)
def test_a_slip_is_refused_with_its_cell(read, rows, line, cell):
    options = {"power_dbm": 20, "bandwidth_hz": 1e5} if "dBm" in rows else {}
    with pytest.raises(ValueError, match=f"line {line}: the (level|offset) '{cell}'"):
        read("MHz,Level\n" + rows.replace(" ", "\n"), **options)


@pytest.mark.parametrize(
    "rows",
    [
        "9,1 11,-20",
        "9,+12 11,-20",
        "9,0 11,-60 20,-60 30,-30",
        "9,0 20,-28 30,-40 11,-20",
        "9,0 11,-20 20,-2.8 20,-2.8 30,-40",
        "1,0 2,-60 3,0 9,0 11,-120",
        "9,0 11,-20 -9,0 -11,-30",
    ],
)
def test_what_is_only_unusual_is_read(read, rows):
    written = sorted({tuple(map(float, row.split(","))) for row in rows.split()})
    assert read(rows.replace(" ", "\n")).points == tuple(written)


@pytest.mark.parametrize(
    "content",
    [
        "9 MHz,0 dB\n11,-20\n20,-28\n30,-40\n",
        "Offset,Level\n0 MHz,0\n9,0\n11,-20\n20,-28\n30,-40\n",
        "9,0\n11,-20\n20,-28\n30 MHz,-40\n",
        "9000 kHz,0\n11000,-20\n20 MHz,-28\n30,-40\n",
        "9 MHz,0\n11e6,-20\n20000000,-28\n30e6,-40\n",
        "From,To,Level\n9 MHz,11,0 to -20\n11,20,-20 to -28\n20,30,-28 to -40\n",
    ],
    ids=short,
)
def test_a_unit_on_one_cell_holds_for_its_column(read, content):
    assert_same_limits(read(content), WIFI)


def test_so_does_that_of_levels_and_bandwidths(read):
    mask = read("MHz,Limit,RBW\n5,-7 dBm,10 kHz\n6,-37,100\n", power_dbm=23)
    assert_same_limits(mask, [(5e6, 0), (6e6, -40)], occupied_hz=1e7)


@pytest.mark.parametrize(
    ("rows", "notches"),
    [
        ("-9,-40 -5,0 1,0 1,-60 2,-60 2,0 5,0 9,-40", [(1, 2)]),
        ("9,-40 5,0 2,0 2,-60 1,-60 1,0 -5,0 -9,-40", [(1, 2)]),
        ("-9,-40 -5,0 -1,0 -1,-60 2,-60 2,0 5,0 9,-40", [(-1, 2)]),
        ("5,0 9,-40 +1..+2,-60,notch", [(1, 2)]),
        ("5,0 9,-40 1..2,-60,Notch", [(-2, -1), (1, 2)]),
        ("-4..-3,-60,notch 5,0 9,-40 -1..2,-60,notch", [(-4, -3), (-1, 2)]),
        ("0..5,0 9,-40 -2..-1,-60,notch 7..8,-60,notch", [(-2, -1), (7, 8), (-8, -7)]),
        ("-9,-40 -5..5,0 9,-40 1..2,-60", [(1, 2)]),
    ],
)
def test_notches_as_corners_or_as_ranges(read, rows, notches):
    mask = read("MHz,dBr,Remark\n" + rows.replace(" ", "\n"))
    mhz = np.arange(-10, 10, 0.1) + 0.05
    expected = np.interp(abs(mhz), (5, 9), (0, -40))
    for low, high in notches:
        expected[(low < mhz) & (mhz < high)] = -60
    np.testing.assert_allclose(mask.density_db(1e6 * mhz).clip(max=0), expected, atol=1e-6)


def test_absolute_levels_need_a_bandwidth(read):
    with pytest.raises(ValueError, match="--mask-bandwidth"):
        read("Hz,dBm\n6e5,-40\n", power_dbm=20)


def test_names_as_people_type_them():
    assert masks.load("IEEE 802.11A").points == tuple(WIFI)
    assert masks.load("80211p class c").points[1:3] == ((5e6, -26), (5.5e6, -32))
    for name, message in (
        ("802.11p", "p-A, 802.11p-B"),
        ("gsm", "802.11a"),
    ):
        with pytest.raises(ValueError, match=message):
            masks.load(name)


@pytest.mark.parametrize(
    ("name", "occupied_hz", "shoulder_hz", "shoulder_db"),
    [
        ("dvb-t critical", 6817 / 896e-6, 4.2e6, -50.2),
        ("DAB critical", 1536e3, 0.97e6, -45),
        ("dab-non-critical", 1536e3, 0.97e6, -30),
    ],
)
def test_a_broadcast_mask_starts_at_its_signal_s_own_level(
    name, occupied_hz, shoulder_hz, shoulder_db
):
    mask = masks.load(name)
    limits = mask.density_db([mask.points[0][0], -shoulder_hz], occupied_hz)
    assert limits == pytest.approx([0, shoulder_db], abs=0.2)


@pytest.mark.parametrize(("watts", "far_db"), [(0.1, 40), (1, 50), (500, 70)])
def test_the_fcc_mask_follows_the_formula_of_the_rule(watts, far_db):
    khz = np.arange(0.05, 20, 0.1)
    attenuation = np.select([khz < 5.625, khz < 12.5], [0, 7.27 * (khz - 2.88)], far_db)
    mask = masks.load("fcc 90.210 d", power_dbm=30 + 10 * np.log10(watts))
    assert mask.peak_hold and "peak hold" in str(mask) and not masks.load("802.11a").peak_hold
    limits = mask.density_db(khz * 1e3, occupied_hz=100)
    np.testing.assert_allclose(limits.clip(max=0), -attenuation, atol=0.01)
