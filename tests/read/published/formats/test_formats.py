"""JSON-stat, PC-Axis and SDMX-CSV, and any damage to a file in any format."""

import gzip
import io
import json
import random

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tabreg.documents.errors import TabregError, TooLargeError
from tabreg.documents.limits import Limits
from tabreg.read.published.table import read_table
from tests.read.published.grid.test_layouts import LAYOUTS
from tests.read.published.helpers import BY_SEX, WIDE, caveats, cells, notes, read, refusal
from tests.read.published.test_means_and_sets import SETS

JSON_STAT = {
    "version": "2.0",
    "class": "dataset",
    "id": ["sex", "income", "measure"],
    "size": [3, 4, 1],
    "role": {"metric": ["measure"]},
    "dimension": {
        "sex": {"category": {"index": {"M": 1, "F": 2, "T": 0}, "label": {"F": "Women", "M": "Men", "T": "Kaik"}}},
        "income": {"label": "Income", "category": {"index": ["Under 10", "10-19", "20-49", "50+"]}},
        "measure": {"category": {"label": {"p": "persons"}}},
    },
    "value": [78, 123, 135, 2123, 31, 57, 83, 1204, 47, 66, 52, 919],
}
PC_AXIS = """CHARSET="ANSI";
CODEPAGE="windows-1257";
TITLE="People by sex; and "
"income";
STUB="lytis š";
STUB[en]="sex";
HEADING="income";
VALUES("lytis š")="Abi","Men","Wo"
"men";
VALUES[en]("sex")="Both","Males","Females";
VALUES("income")="Under 10","10-19",
"20-49","50+";
CODES("lytis š")="0","1","2";
ELIMINATION("lytis š")="Abi";
DATA=
78 123 135 2123
31 57 83 1204
47 66 52 919;
"""
SDMX = """STRUCTURE,STRUCTURE_ID,ACTION,SEX: Sex,AGE: Age,TIME_PERIOD: Time,OBS_VALUE,OBS_STATUS
dataflow,X:POP(1.0),I,M: Men,Y_LT15: Less than 15 years,2021,31,A
dataflow,X:POP(1.0),I,M: Men,Y15-64: From 15 to 64 years,2021,0,C
dataflow,X:POP(1.0),I,M: Men,Y_GE65: 65 years or over,2021,83,A
dataflow,X:POP(1.0),I,M: Men,_T: Total,2021,171,A
"""


def json_stat(**changes):
    return json.dumps(JSON_STAT | changes)


@pytest.mark.parametrize(
    "content",
    [
        json_stat(),
        json_stat().encode("utf-16"),
        json_stat(value=dict(enumerate(JSON_STAT["value"]))),
        json.dumps({"class": "collection", "link": {"item": [JSON_STAT]}}),
        json.dumps({"dataset": {"value": JSON_STAT["value"], "dimension": JSON_STAT["dimension"] | JSON_STAT}}),
        PC_AXIS,
        PC_AXIS.replace("\n", "\r\n").encode("cp1257"),
        PC_AXIS.replace("DATA=", 'KEYS("lytis š")=CODES;DATA=')
        .replace("78 123 135 2123", "")
        .replace("31 ", '"1",31 ')
        .replace("47 ", '"2",47 '),
    ],
)
def test_each_format_gives_the_same_cells(content):
    assert cells(read(content)) == BY_SEX


def test_a_declared_code_page_is_used():
    assert list(read(PC_AXIS.encode("cp1257")).tabulation.covariates) == ["lytis š"]


@pytest.mark.parametrize(
    "content",
    [
        json_stat(value=[*JSON_STAT["value"][:4], None, *JSON_STAT["value"][5:]]),
        json_stat(value=[*JSON_STAT["value"][:4], 0, *JSON_STAT["value"][5:]], status={"4": "c"}),
        PC_AXIS.replace("31", '".."'),
    ],
)
def test_nulls_dots_and_confidential_zeros_are_suppressed(content):
    reading = read(content)
    assert ("Men", None, 10) not in cells(reading)
    assert "suppressed_left_out" in caveats(reading)


def test_flags_on_figures_are_reported():
    assert "flagged_figures" in notes(read(json_stat(status="p")))


def test_sdmx_with_labels_and_a_confidential_cell():
    assert cells(read(SDMX)) == {(None, 15): 31, (15, 65): 57, (65, None): 83}


@pytest.mark.parametrize(
    "content", [json_stat()[:-9], json_stat(size=[3, 5, 1]), json_stat(value=[1]), PC_AXIS[:-9], PC_AXIS[:150]]
)
def test_files_that_are_cut_short_or_at_odds_with_themselves(content):
    assert refusal(content).code == "malformed_table"


def test_limits():
    with pytest.raises(TooLargeError):
        read_table(io.BytesIO(gzip.compress(WIDE.encode() + b"\n" * 9000)), limits=Limits(max_table_bytes=5000))
    vast = {name: {"category": {"index": list(map(str, range(2000)))}} for name in "abc"}
    assert refusal(json_stat(id=[*vast], size=[2000] * 3, dimension=vast, value={})).code == "limit_exceeded"


def assert_result_or_refusal(content, **options):
    try:
        reading = read(content, **options)
    except TabregError as error:
        refused = error
    else:
        json.dumps(reading.model_dump(), allow_nan=False)
        assert (reading.tables is None) != (reading.tabulation is None)
        return
    assert refused.status in (413, 422)


CELLS = ["", "", "1", "7", "30", "100", "2020", "-4", "1.5", "1e400", "9e99", "..", "F", "<5", "Total", "Men", "Women"]
CELLS += ["0-9", "10-19", "10+", "20+", "Under 10", "count", "mean", "sd", "%", "lower", "upper", "factor", "Refused"]
OPTIONS = [
    {},
    {},
    {"header_rows": 2},
    {"label_columns": 0},
    {"label_columns": 2},
    {"outcome": "group"},
    {"mean": "Men"},
]


def mutated(text, chance):
    """A few cells, rows and columns changed, dropped or repeated."""
    rows = [line.split(",") for line in text.split("\n")]
    for _ in range(chance.randint(1, 6)):
        row, at = chance.choice(rows), chance.randrange(6)
        match chance.randrange(6):
            case 0:
                rows.insert(chance.randrange(len(rows)), chance.choice([[], list(row), chance.choices(CELLS, k=at)]))
            case 1 if len(rows) > 1:
                rows.remove(row)
            case 2:
                rows = [each[:at] + each[at + 1 :] for each in rows]
            case _:
                row[at : at + 1] = [chance.choice(CELLS)]
    return "\n".join(map(",".join, rows))


SAMPLES = [each for each in [*LAYOUTS.values(), *SETS.values(), json_stat(), PC_AXIS, SDMX] if isinstance(each, str)]


@pytest.mark.parametrize("seed", range(8))
def test_any_damage_gives_a_result_or_a_refusal(seed):
    chance = random.Random(seed)
    for sample in SAMPLES:
        assert_result_or_refusal(mutated(sample, chance), **chance.choice(OPTIONS))


@given(st.binary(max_size=200) | st.text(max_size=200).map(str.encode))
def test_any_bytes_give_a_result_or_a_refusal(content):
    assert_result_or_refusal(content)


ANY_JSON = st.recursive(
    st.none() | st.floats() | st.integers() | st.text("01ab", max_size=2),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.text("01ab", max_size=2), inner, max_size=3),
    max_leaves=5,
)


@given(st.sampled_from([*JSON_STAT, "status", "label"]), ANY_JSON)
def test_any_member_gives_a_result_or_a_refusal(member, value):
    assert_result_or_refusal(json_stat(**{member: value}))
