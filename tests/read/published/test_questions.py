"""Whatever decides who is counted is declared, proved or chosen."""

import random
from typing import get_args

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabreg.documents.errors import TabregError
from tabreg.documents.result import Style
from tabreg.estimate.fits import fit_grouped
from tests.read.published.formats.test_formats import SAMPLES, mutated
from tests.read.published.helpers import WIDE, answered, cases, caveats, cells, notes, read, refusal, rows_of, workbook

HEADINGS = "Under 10,10-19,20-49,50+"


def table(name, rows):
    return "\n".join([f"{name},{HEADINGS}", *(f'"{label}",' + ",".join(map(str, row)) for label, row in rows.items())])


def people(size=60, **more):
    chance = np.random.default_rng(0)
    columns = {"wage": chance.lognormal(2, 0.5, size).round(2), "school": chance.integers(8, 19, size)}
    columns |= {"sex": chance.choice(["f", "m"], size), "experience": chance.integers(0, 40, size)} | more
    return "\n".join([",".join(columns), *(",".join(map(str, row)) for row in zip(*columns.values(), strict=True))])


FIRMS = "size,Firmen,Jobs\n1-9,700,2100\n10-49,200,4400\n50-249,30,3100\n250-999,6,2900\n1000+,1,1400"
LIMITS = "from,sex,n\n10,f,26\n20,f,51\n50,f,14\n10,m,12\n20,m,50\n50,m,25"
PROFILE = "item,Town\nPeople,100\nUnder 15,20\n15-64,60\n65+,20\nHomes,40\nUnder $10,11\n$10-$49,22\n$50+,7"
STATUS = {"Population": [900, 800, 700, 300], "Labour force": [400, 700, 600, 250], "Employed": [300, 650, 590, 240]}
# For each table: the refusal's code, the words of the answers to pick, and the number of cases that they lead to.
QUESTIONS = {
    "an amount in another language": (FIRMS, "measure_needed", ["Count Firmen"], 937),
    "deaths beside a population": ("age,Tote,Leute\n0-9,3,9000\n10+,40,70000", "measure_needed", ["Tote"], 43),
    "a count beside another": ("pay,Number,Staff\n<10,31,47\n10+,57,66", "measure_needed", ["Count Staff"], 113),
    "a column of measures": (table("indicator", {"a": [1, 9, 3, 4], "b": [5, 6, 7, 2]}), "measure_needed", ["b"], 20),
    "population, labour force, employed": (table("status", STATUS), "levels_needed", ["only 'Employed'"], 1780),
    "the same in unknown words": (
        table("x", dict(zip(["Väki", "Voima", "Työssä"], STATUS.values(), strict=True))),
        "levels_needed",
        ["only 'Väki'"],
        2700,
    ),
    "a country and one province": (
        table("x", {"Canada": [90, 80, 70, 30], "Ontario": [35, 30, 31, 14]}),
        "levels_needed",
        ["only 'Canada'"],
        270,
    ),
    "a name within another": (
        table("x", {"White": [90, 80, 70, 30], "Black": [95, 20, 9, 3], "White, not Hispanic": [60, 66, 60, 29]}),
        "levels_needed",
        ["as separate groups"],
        612,
    ),
    "a state and its only district": (
        "age,Aby,Aby district\n" + "\n".join(f"{age}-{age + 9},{99 - age},{99 - age}" for age in range(0, 90, 10)),
        "levels_needed",
        ["only 'Aby district'"],
        531,
    ),
    "indents": (
        table("x", {"North": [90, 80, 70, 30], "  Aby": [9, 30, 31, 14], "South": [50, 95, 9, 44]}),
        "levels_needed",
        ["tier 1"],
        468,
    ),
    "some parts of a total": (
        table("x", {"Total": [90, 80, 70, 30], "Aby": [9, 30, 31, 14], "Bro": [20, 5, 9, 4]}),
        "levels_needed",
        ["as separate groups"],
        122,
    ),
    "two breakdowns under a total": (
        table(
            "x", {"Total": [9, 8, 7, 30], "a": [4, 3, 1, 10], "c": [2, 2, 2, 5], "b": [5, 5, 6, 20], "d": [7, 6, 5, 25]}
        ),
        "inconsistent_totals",
        ["'a', 'b'"],
        54,
    ),
    "sections over one total": (
        "income,n\nTotal,100\nTown,\n<10,20\n10+,31\nFarm,\n<10,27\n10+,22\nMigrants,\n<10,11\n10+,6",
        "inconsistent_totals",
        ["only 'Town'"],
        51,
    ),
    "a class that is no bracket": (WIDE + "Works from home,9,8", "unreadable_bracket", ["Leave out"], 2459),
    "a class outside a qualified total": (
        WIDE + "Total taxable,1375,1084\nNon-taxable,900,800",
        "unreadable_bracket",
        ["Leave out"],
        2459,
    ),
    "lower limits": (LIMITS, "outcome_needed", ["from", "lower limits"], 178),
    "a list of several variables": (PROFILE, "unreadable_bracket", ["'Under $10' to '$50+'"], 40),
    "two towns of one name": ("town,<10,10+\nAby,5,9\nBro,7,3\nAby,2,11", "duplicate_cells", ["different groups"], 37),
    "whole numbers that add up to 100": ("pay,a,b,c\n<10,20,30,9\n10+,80,70,91", "not_counts", ["after all"], 300),
    "a word for a figure": (WIDE.replace("31", "few"), "unreadable_cell", ["'few'"], 2428),
    "a doubtful decimal mark": ('pay,n\n<10,"1,234"\n10+,"2,345"', "ambiguous_decimal", ["'.'"], 3579),
    "two sheets": (workbook({"a": rows_of(WIDE), "b": rows_of(FIRMS)}), "sheet_needed", ["'b'", "Firmen"], 937),
}


@pytest.mark.parametrize("name", QUESTIONS)
def test_doubt_is_a_question_that_a_choice_settles(name):
    content, code, answers, expected = QUESTIONS[name]
    assert refusal(content).code == code
    assert cases(answered(content, *answers)) == expected


def outcome_of(content, options):
    try:
        return read(content, **options)
    except TabregError as error:
        return error


def assert_no_choice_leads_back(content, options, depth):
    error = outcome_of(content, options)
    if isinstance(error, TabregError):
        details = [assert_no_choice_leads_back(content, each["options"], depth - 1) for each in error.choices if depth]
        assert error.detail not in details
        return error.detail
    return None


@pytest.mark.parametrize("name", [name for name in QUESTIONS if name != "two sheets"])
def test_no_choice_leads_back_to_its_refusal(name):
    assert_no_choice_leads_back(QUESTIONS[name][0], {}, 2)


def test_nor_does_one_for_a_damaged_table():
    chance = random.Random(0)
    for sample in SAMPLES[::2]:
        assert_no_choice_leads_back(mutated(sample, chance), {}, 1)


def test_a_choice_carries_the_options_already_given_and_what_was_found():
    error = refusal(FIRMS, scale=10, names=["size=staff"])
    assert error.choices[0] == {
        "label": "Count Firmen (937)",
        "options": {"names": ["size=staff"], "count": "Firmen", "scale": 10},
    }
    assert error.extra["dimensions"][1] == {
        "name": "group",
        "size": 2,
        "levels": ["Firmen", "Jobs"],
        "figures": [937, 13900],
    }


def test_a_choice_can_use_the_name_that_the_user_gave_the_outcome():
    text = f"sex,{HEADINGS},At home\nf,5,9,7,3,20\nm,2,8,9,6,11"
    assert cases(answered(text, "Leave out", outcome="commute")) == 49


def test_a_level_that_is_merely_the_largest_is_data():
    rows = {"Employees": [1700, 2600, 900, 90], "Self-employed": [380, 360, 210, 40], "Pensioners": [900, 700, 100, 9]}
    reading = read(table("status", rows))
    assert (cases(reading), caveats(reading)) == (7989, set())


def test_parts_that_are_scattered_are_still_proved():
    rows = {f"Town {chr(65 + at)}x": row for at, row in enumerate(np.random.default_rng(2).integers(200, 9000, (7, 4)))}
    towns = list(rows.values())
    reading = read(table("x", dict(sorted((rows | {"Town Dy": towns[0] + towns[2] + towns[6]}).items()))))
    assert cases(reading) == np.sum(towns)


@pytest.mark.parametrize(
    ("numbers", "lower", "upper"),
    [
        ("lower_limits", [10, 20, 50], [20, 50, None]),
        ("upper_limits", [None, 10, 20], [10, 20, 50]),
        ("exact", [10, 20, 50], [10, 20, 50]),
    ],
)
def test_bare_numbers_mean_what_the_user_says(numbers, lower, upper):
    assert refusal(LIMITS, outcome="from").code == "numbers_unexplained"
    found = read(LIMITS, outcome="from", numbers=numbers).tabulation
    assert (found.lower, found.upper) == (lower * 2, upper * 2)


def test_codes_can_be_categories_or_be_given_bounds():
    assert read(LIMITS, outcome="from", numbers="categories").tabulation.categories == ["10", "20", "50"]
    assert read(LIMITS, brackets=["10=..5", "20=5..9", "50=9.."]).tabulation.upper[:3] == [5, 9, None]


@pytest.mark.parametrize(
    "text",
    [
        people(),
        people(id=range(60)),
        people(band=np.resize(["Under 10", "10-19", "20+"], 60)),
        "name,band,weight\n" + "".join(f"{chr(0x430 + at)}x,{('<10', '10+')[at % 2]},{20 + at}\n" for at in range(30)),
    ],
)
def test_rows_of_people_are_called_so(text):
    error = refusal(text, outcome="band" if "band" in text else "wage")
    assert error.code == "microdata"
    assert "--rows" in error.detail


def test_rows_use_wide_brackets_where_they_have_no_fine_ones():
    text = "town,age,n\nAby,0-4,5\nAby,5-9,7\nAby,0-9,12\nAby,10+,30\nBro,0-9,21\nBro,10+,44"
    assert cells(read(text)) == {("Aby", 0, 5): 5, ("Aby", 5, 10): 7, ("Aby", 10, None): 30} | {
        ("Bro", 0, 10): 21,
        ("Bro", 10, None): 44,
    }


def test_a_long_table_of_single_years_keeps_its_first_row():
    rows = [("0-4", 50), *((age, 8 + age) for age in range(5, 9)), ("9+", 70)]
    text = "area,year,age,source,Value\n" + "".join(f"Aby,2010,{age},census,{n}\n" for age, n in rows)
    assert cases(read(text)) == 178


@pytest.mark.parametrize("style", get_args(Style))
def test_a_choice_that_changes_the_sample_reaches_every_output_with_its_size(style):
    fit = fit_grouped(answered(WIDE + "Works from home,9,8", "Leave out"))
    assert "17 cases" in fit.to_text(style)


def test_a_rounding_difference_is_no_caveat():
    reading = read(WIDE + "Total,1376,1084")
    assert "totals_differ" in notes(reading) - caveats(reading)


@pytest.mark.parametrize(
    ("text", "name"), [(WIDE, "'Men', 'Women'"), (LIMITS.replace("0,", "0+,").replace("n\n", "Heads\n"), "'Heads'")]
)
def test_the_reading_names_the_column_of_counts(text, name):
    [note] = [note for note in read(text, cumulative=False).notes if note.code == "counts_found"]
    assert name in note.message


def test_the_preview_marks_each_cell():
    preview = read("Pay\n\npay,n,%\n<10,31,35.2\n10+,57,64.8\nTotal,88,100", preview=True).preview
    assert [(row.number, *row.roles) for row in preview.rows] == [
        (3, "heading", "heading", "heading"),
        (4, "bracket", "count", "other"),
        (5, "bracket", "count", "other"),
        (6, "label", "total", "other"),
    ]
    assert read(WIDE).preview is None


TRICKY = [
    *("Total", "All", "All other", "Total North", "Both", "Sum", "T", "_T", "EU", "World", "Canada", "of which"),
    *("N", "Count", "Number", "Value", "Population", "Employees", "Persons", "Households", "Estimate", "Base"),
    *("Mean", "Average", "Median", "SE", "Share", "%", "Rate", "Index", "Amount", "Euro", "Cumulative", "sd", "MOE"),
    *("Unknown", "Refused", "None", "Nil", "Under 5", "0-9", "5+", "Two", "2020", "Year", "Notes", "id", "Status"),
    *("lower", "upper", "Unit", "Men", "Women", "factor", "x", "-", "Flag", "Source:"),
]
OF_THE_SAMPLE = {"measures_set_aside", "estimated_counts", "overlaps_set_aside", "columns_passed_over", "totals_differ"}
WORDS = st.sampled_from(TRICKY) | st.text("abcdeé XYZ", min_size=1, max_size=9).filter(str.strip)


def laid_out(layout, labels, counts):
    brackets = HEADINGS.split(",")
    if layout == "down":
        return table("kind", dict(zip(labels, counts, strict=True)))
    if layout == "across":
        lines = [[label, *map(str, column)] for label, column in zip(brackets, counts.T, strict=True)]
        return "\n".join(map(",".join, [["pay", *labels], *lines]))
    entries = [
        (label, *each) for label, row in zip(labels, counts, strict=True) for each in zip(brackets, row, strict=True)
    ]
    return "kind,pay,heads\n" + "".join(f"{label},{bracket},{count}\n" for label, bracket, count in entries)


@settings(max_examples=250)
@given(
    st.lists(WORDS, min_size=2, max_size=5, unique_by=lambda word: " ".join(word.lower().split())),
    st.sampled_from(["down", "across", "long"]),
    st.booleans(),
    st.integers(0, 10**6),
)
def test_relabelling_never_changes_the_number_of_cases_in_silence(labels, layout, has_total, seed):
    chance = np.random.default_rng(seed)
    counts = chance.integers(20, 400, (len(labels), 4)) * chance.integers(1, 9, (len(labels), 1))
    expected = counts.sum()
    if has_total and "Total" not in labels:
        labels, counts = [*labels, "Total"], np.vstack([counts, counts.sum(axis=0)])
    try:
        reading = read(laid_out(layout, labels, counts))
    except TabregError:
        return
    # A caveat must name what was set aside, or say that the parts miss their total.
    sized = caveats(reading) & OF_THE_SAMPLE
    assert cases(reading) == expected or sized


def labelled(*labels):
    rows = (f'"{label}",{men},{women}\n' for label, men, women in zip(labels, [31, 57, 83], [47, 66, 52], strict=True))
    return "class,Men,Women\n" + "".join(rows)


@pytest.mark.parametrize(
    ("labels", "unit", "cuts"),
    [
        (["Under 6 months", "6 to 11 months", "1 year or more"], "months", {6, 12}),
        (["Under 30 minutes", "30 minutes to 2 hours", "2 hours or more"], "hours", {0.5, 2}),
        (["M_LT12", "Y1-2", "Y_GE3"], "years", {1, 3}),
    ],
)
def test_brackets_in_several_units_of_time_are_offered_in_each(labels, unit, cuts):
    assert set(answered(labelled(*labels), f"in {unit}").tabulation.lower) == {None, *cuts}


def test_bare_sums_of_money_may_be_limits():
    reading = answered(labelled("£0", "£10,000", "£25,000"), "The outcome is class", "lower limits")
    assert set(reading.tabulation.lower) == {0, 10_000, 25_000}


def test_headings_that_name_things_counted_are_not_added_up():
    table = "age,Deaths,Exposure\n0-39,31,127\n40-69,57,231\n70+,83,335\n"
    assert cases(answered(table, "Count Deaths")) == 171


def test_areas_of_several_kinds_may_nest():
    table = """
        area,Under 10,10+
        North Region,900,700
        Oak District,110,190
        South Region,800,900
        Elm District,190,70
        """
    assert refusal(table).code == "levels_needed"
    assert cases(read(table, tier=["area=1"])) == 3300


def test_rows_with_a_name_and_a_bracket_each_are_microdata():
    rows = [(f"P{at}", ["Under 10", "10-19", "20+"][at * at % 5 % 3], at % 7) for at in range(30)]
    assert refusal("person,pay,visits\n" + "\n".join(",".join(map(str, row)) for row in rows)).code == "microdata"
    assert "rows of microdata" in refusal("person,pay\n" + "\n".join(",".join(row[:2]) for row in rows)).detail
