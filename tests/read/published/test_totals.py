"""Totals, suppressed cells, cumulative rows, and figures that are not counts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.read.published.helpers import BY_SEX, WIDE, caveats, cells, notes, read, refusal

HEADER = "area,Under 10,10-19,20-49,50+"
TOWNS = dict(zip(["Aby", "Bro", "Cal", "Dal", "Eke"], np.random.default_rng(1).integers(20, 900, (5, 4)), strict=True))
NORTH, SOUTH = TOWNS["Aby"] + TOWNS["Bro"], TOWNS["Cal"] + TOWNS["Dal"] + TOWNS["Eke"]
AREAS = TOWNS | {"North": NORTH, "South": SOUTH, "Country": NORTH + SOUTH, "Total": NORTH + SOUTH}
AREAS |= {"Noisy": NORTH + SOUTH + [3, -2, 4, -1], "Total North": NORTH, "Total South": SOUTH, "Isle": TOWNS["Eke"]}
AREAS |= {"Mainland": SOUTH - TOWNS["Eke"], "of which port": TOWNS["Aby"] // 3}


def table(rows):
    return "\n".join([HEADER, *(",".join([name, *map(str, counts)]) for name, counts in rows.items())])


@pytest.mark.parametrize(
    "order",
    [
        "Aby,Bro,Cal,Dal,Eke",
        "Total,Aby,Bro,Cal,Dal,Eke",
        "Aby,Bro,Cal,Dal,Eke,Country",
        "Aby,Bro,Country,Cal,Dal,Eke",
        "Noisy,Aby,Bro,Cal,Dal,Eke",
        "Country,North,Aby,Bro,South,Cal,Dal,Eke",
        "Aby,Bro,North,Cal,Dal,Eke,South,Total",
        "Country,North,South,Aby,Bro,Cal,Dal,Eke",
        "North,Aby,Bro,South,Cal,Dal,Eke",
        "North,Aby,Bro,Cal,Dal,Eke",
        "Aby,Bro,Total North,Cal,Dal,Eke,Total South",
        "Country,North,Aby,Bro,Mainland,Cal,Dal,Isle,Eke",
        "Total,Aby,of which port,Bro,Cal,Dal,Eke",
    ],
)
def test_totals_and_subtotals_are_never_data(order):
    reading = read(table({name: AREAS[name] for name in order.split(",")}))
    assert reading.tabulation.levels == {"area": list(TOWNS)}
    assert sum(reading.tabulation.count) == AREAS["Total"].sum()
    assert caveats(reading) == ({"totals_differ"} if "Noisy" in order else set())


@given(st.integers(0, 10**6), st.integers(3, 60))
def test_unrelated_levels_are_not_taken_for_totals(seed, size):
    counts = np.random.default_rng(seed).integers(1, 300, (size, 4))
    assert (
        sum(read(table({f"Town {chr(0x430 + at)}x": row for at, row in enumerate(counts)})).tabulation.count)
        == counts.sum()
    )


def test_the_user_has_the_last_word_on_totals():
    text = table({name: AREAS[name] for name in ("Aby", "Bro", "North")})
    assert read(text, not_totals=["area=North"]).tabulation.levels == {"area": ["Aby", "Bro", "North"]}
    assert read(table(TOWNS | {"Big": 2 * AREAS["Total"]}), totals=["area=Big"]).tabulation.levels == {"area": [*TOWNS]}
    assert refusal(table(TOWNS | {"Big": 2 * AREAS["Total"]})).code == "levels_needed"


def test_overlapping_age_groups_leave_the_finest():
    ages = {
        "15-64 years": AREAS["Total"],
        "15-24 years": NORTH,
        "15-19 years": TOWNS["Aby"],
        "20-24 years": TOWNS["Bro"],
    }
    reading = read(table(ages | {"25-64 years": SOUTH}).replace("area", "age"))
    assert reading.tabulation.levels == {"age": ["15-19 years", "20-24 years", "25-64 years"]}


def test_subtotals_in_two_columns_of_labels():
    rows = {"North,Aby": TOWNS["Aby"], ",Bro": TOWNS["Bro"], ",Total": NORTH, "South,Cal": TOWNS["Cal"]}
    rows |= {",Dal": TOWNS["Dal"], ",Eke": TOWNS["Eke"], ", Total": SOUTH, "Total,": NORTH + SOUTH}
    text = "region," + table(rows)
    assert read(text).tabulation.levels == {"area": list(TOWNS)}


def test_two_breakdowns_of_the_same_cases_are_not_added_up():
    rows = {"Men": NORTH, "Women": SOUTH, "Young": TOWNS["Cal"], "Old": NORTH + SOUTH - TOWNS["Cal"]}
    assert refusal(table(rows)).code == "inconsistent_totals"
    assert refusal(table({"Total": AREAS["Total"]} | rows)).code == "inconsistent_totals"
    assert sum(read(table(rows), select=["area=Men", "area=Women"]).tabulation.count) == AREAS["Total"].sum()


def test_totals_are_a_check():
    assert "totals_checked" in notes(read(WIDE + "Total,1375,1084"))
    assert cells(read(WIDE + "Households,1375,1084")) == cells(read(WIDE + "Everyone,1375,1084")) == BY_SEX
    assert caveats(read(WIDE + "Total,1377,1084")) == {"totals_differ"}
    assert "brackets_left_out" in caveats(read(WIDE + "Total,1575,1284"))
    assert refusal(WIDE + "Total,1075,1084").code == "inconsistent_totals"
    assert cells(read(WIDE + "Total,1075,1084", ignore_totals=True)) == BY_SEX


@pytest.mark.parametrize("total", ["Total,1380,1087", "Total,1375,1084"])
def test_unstated_outcomes_are_set_aside_and_reported(total):
    reading = read(f"{WIDE}Refused,3,1\nNot stated,2,2\n{total}")
    assert cells(reading) == BY_SEX
    assert caveats(reading) == {"not_stated"}
    assert reading.tabulation.caveats[0].message.startswith("8 cases")


@pytest.mark.parametrize("mark", ["..", "x", "np", "", ":", "<5", "[c]", "F", "*", "#N/A"])
def test_neighbouring_suppressed_brackets_become_one(mark):
    reading = read(WIDE.replace("31", mark).replace("57", mark) + "Total,1375,1084")
    assert {key: count for key, count in cells(reading).items() if key[0] == "Men"} == {
        ("Men", None, 20): 88,
        ("Men", 20, 50): 83,
        ("Men", 50, None): 1204,
    }
    assert caveats(reading) == set()


def test_suppressed_brackets_apart_share_a_pool():
    tabulation = read(WIDE.replace("31", "..").replace("83", "..") + "Not stated,5,0\nTotal,1380,1084").tabulation
    pooled = [at for at, pool in enumerate(tabulation.pool) if pool is not None]
    assert [tabulation.upper[at] for at in pooled] == [10, 50]
    assert sum(tabulation.count[at] for at in pooled) == 31 + 83


def test_a_suppressed_cell_with_no_total_is_left_out_with_a_caveat():
    reading = read(WIDE.replace("31", ".."))
    assert ("Men", None, 10) not in cells(reading)
    assert caveats(reading) == {"suppressed_left_out"}
    assert cells(read(WIDE.replace("31", "-"), blank="zero"))["Men", None, 10] == 0


@pytest.mark.parametrize("label", ["Under 10", "20-49", "50+"])
def test_brackets_that_are_left_out_are_a_caveat(label):
    assert caveats(read("\n".join(line for line in WIDE.split("\n") if label not in line))) == {"brackets_left_out"}


@pytest.mark.parametrize(
    "rows",
    [
        "Total,1375,1084\nUnder 10,31,47\n10 and over,1344,1037\n20 and over,1287,971\n50 and over,1204,919",
        "Under 10,31,47\nUnder 20,88,113\nUnder 50,171,165\n50+,1204,919",
        "Under 10,31,47\n10-19,57,66\n20 and over,1287,971\n20-49,83,52\n50 and over,1204,919",
        "Up to 10,31,47\nUp to 20,57,66\nUp to 50,83,52\nOver 50,1204,919\nTotal,1375,1084",
    ],
)
def test_cumulative_rows_are_differenced(rows):
    assert cells(read("income,Men,Women\n" + rows)) == BY_SEX


def test_cumulative_rows_that_end_at_the_total():
    assert cells(read("income,Men,Women\nUnder 10,31,47\nUnder 20,88,113\nUnder 50,171,165\nTotal,1375,1084")) == BY_SEX
    assert cells(read("income,Men,Women\nTotal,1375,1084\n10+,1344,1037\n20+,1287,971\n50+,1204,919")) == BY_SEX


def test_a_suppressed_cumulative_row_joins_its_neighbours():
    assert cells(read("income,n\nUnder 10,31\n10+,1344\n20+,x\n50+,1204")) == {
        (None, 10): 31,
        (10, 50): 140,
        (50, None): 1204,
    }


def test_cumulative_labels_over_other_counts_are_refused():
    text = "income,Men,Women\nUnder 10,31,47\n10+,57,66\n20+,83,52\n50+,1204,919"
    assert refusal(text).code == "overlapping_brackets"
    assert cells(read(text, cumulative=False)) == BY_SEX


@pytest.mark.parametrize(
    "text",
    [
        "income,Men,Women\nUnder 10,20.5,30.1\n10+,79.5,69.9",
        "income,Men,Women\nUnder 10,20%,30%\n10+,80%,70%",
        "income,Men,Women\nUnder 10,0.2,0.3\n10+,0.8,0.7",
        "Households (per cent)\n\nincome,Men,Women\nUnder 10,20,30\n10+,80,70",
        "income,Men,Women\nTotal,1375,1084\nUnder 10,20,30\n10+,80,70",
        "age,share\n0-19,20\n20+,70",
        "age,Median income\n0-19,200\n20+,700",
        "age,Men,Women\n0-19,$200,$300\n20+,$700,$600",
        "Average rent by age\n\nage,Men,Women\n0-19,200,300\n20+,700,600",
        "Unemployment rate by age\n\nage,Men,Women\n0-19,12.1,13.4\n20+,7.2,6.9",
        "age,unit,OBS_VALUE\nY0-19,PC,12\nY_GE20,PC,7",
        "income,Men,Women\nUnder 10,-3,30\n10+,80,70",
    ],
)
def test_other_figures_are_not_counts(text):
    assert refusal(text).code == "not_counts"


def test_a_measure_dimension_is_not_added_up():
    text = "income,unit,value\nUnder 10,Persons,31\n10+,Persons,57\nUnder 10,Households,20\n10+,Households,33"
    assert refusal(text).code == "measure_needed"
    assert read(text, count="households").tabulation.count == [20, 33]
