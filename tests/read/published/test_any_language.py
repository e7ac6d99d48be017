"""What structure and arithmetic tell, where no word is known."""

import numpy as np
import pytest

from tests.read.published.helpers import answered, cases, caveats, cells, notes, read, refusal

MEN = np.array([1312, 2047, 1733, 906, 418])
WOMEN = np.array([1521, 1910, 1204, 1077, 263])
SOME = np.array([203, 377, 151, 94, 61])
BOTH = MEN + WOMEN
PAY = ["Under 1000", "1000-1999", "2000-2999", "3000-4999", "5000 or more"]
AGES = ["0-14", "15-24", "25-44", "45-64", "65+"]


def lines(*rows):
    return "\n".join("\t".join(map(str, row)) for row in rows)


def down(columns, labels=PAY, name="income"):
    return lines([name, *columns], *zip(labels, *columns.values(), strict=True))


def across(rows, name="x"):
    return lines([name, *PAY], *([label, *row] for label, row in rows.items()))


@pytest.mark.parametrize(
    ("labels", "cuts"),
    [
        ("15 év alatt|15–19 éves|20–24 éves|25 éves és idősebb", [None, 15, 20, 25, None]),
        ("15 metų ir jaunesni|16–19|20–24|25 ir vyresni", [None, 16, 20, 25, None]),
        ("κάτω των 15|15 έως 19|20 έως 24|25 και άνω", [None, 15, 20, 25, None]),
        ("5천만원 미만|5천만원~1억원|1억원~3억원|3억원 이상", [None, 5e7, 1e8, 3e8, None]),
        ("Not over $5|Over $5 but not over $10|Over $10 but not over $20|Over $20", [None, 5, 10, 20, None]),
        ("age_0_14|age_15_24|age_25_64|age_65_above", [0, 15, 25, 65, None]),
        ("۰-۴|۵-۹|۱۰-۱۴|۱۵+", [0, 5, 10, 15, None]),
        ("0-49k|50-999k|1-5m|5m+", [0, 5e4, 1e6, 5e6, None]),
        ("01-Apr|05-Sep|Oct-14|15+", [1, 5, 10, 15, None]),
        ("1 person|2-3 persons|4-5 persons|6 persons", [1, 2, 4, 6, 7]),
    ],
)
def test_neighbours_settle_a_label(labels, cuts):
    found = read(down({"n": MEN[:4]}, labels.split("|"))).tabulation
    assert (found.lower, found.upper) == (cuts[:-1], cuts[1:])


def test_single_years_beside_their_group_stay_single():
    labels = ["15 years", "16 years", "15-16 years", "17-19 years"]
    assert read(down({"n": [4, 7, 11, 30]}, labels, "age")).tabulation.lower == [15, 16, 17]


def test_a_far_number_is_a_code_and_not_a_bracket():
    labels = [*AGES[:4], "65-99", "999"]
    assert cases(read(down({"n": [*MEN, MEN.sum()]}, labels, "age"))) == MEN.sum()
    assert refusal(down({"n": [*MEN, 17]}, labels, "age")).code == "unreadable_bracket"


# Each would be read with too many cases. The words are those of the choice that gives BOTH, or the cases named.
UNLIKE = {
    "a ratio within rounding of the total": (
        down({"Total": BOTH * 500, "Aa": MEN * 500, "Bb": WOMEN * 500, "Cc": (100 * MEN / WOMEN).round(1)}),
        "Leave out 'Cc'",
        BOTH * 500,
    ),
    "a running sum": (down({"Aa": BOTH, "Bb": BOTH.cumsum()}), "Count Aa", BOTH),
    "whole percentages": (across({"Aa": BOTH, "Bb": (100 * BOTH / BOTH.sum()).round().astype(int)}), "Count Aa", BOTH),
    "a ratio": (down({"Aa": MEN, "Bb": WOMEN, "Cc": (100 * MEN / WOMEN).round().astype(int)}), "Count Aa", MEN),
    "limits": (down({"Aa": BOTH, "Bb": BOTH - SOME, "Cc": BOTH + SOME}), "Count Aa", BOTH),
    "before and after tax": (down({"Aa": BOTH, "Bb": np.add(BOTH, [90, 40, -20, -50, -60])}), "Count Aa", BOTH),
    "a change between years": (down({"2019": MEN, "2020": MEN + SOME, "Cc": SOME}), "Leave out 'Cc'", 2 * MEN + SOME),
    "a third column beside the sexes": (down({"Men": MEN, "Women": WOMEN, "Cc": SOME}), "without 'Cc'", BOTH),
    "everyone beside one sex": (down({"Aa": BOTH, "Women": WOMEN}), "only 'Aa'", BOTH),
    "deaths under a population": (across({"Aa": BOTH * 100, "Bb": SOME}), "Count Bb", SOME),
    "a line's number": (down({"Aa": MEN, "Bb": WOMEN, "Cc": range(7, 12)}), "Leave out 'Cc'", BOTH),
    "a column of years": (down({"Aa": MEN, "Bb": WOMEN, "Cc": [2020] * 5}), "Leave out 'Cc'", BOTH),
    "midpoints": (down({"Cc": [500, 1500, 2500, 4000, 6000], "Aa": MEN, "Bb": WOMEN}), "Leave out 'Cc'", BOTH),
    "a filler": (down({"n": [*MEN[:4], 99999999]}), "suppressed", MEN[:4]),
    "a negative filler": (down({"n": [*MEN[:4], -9]}), "suppressed", MEN[:4]),
    "a mean of the rows": (
        across({"Aa": MEN, "Bb": WOMEN, "Cc": SOME, "Dd": (BOTH + SOME) // 3}),
        "Leave out 'Dd'",
        BOTH + SOME,
    ),
    "last year's total": (
        across({"Aa": MEN, "Bb": WOMEN, "Cc": SOME, "Dd": BOTH + SOME, "Ee": BOTH + SOME + 31}),
        "only 'Aa', 'Bb', 'Cc'",
        BOTH + SOME,
    ),
    "a year and its months": (across({"2020M01": MEN, "2020M02": WOMEN, "2020": BOTH * 6}), "tier 1", BOTH * 6),
    "two numbered tables": (
        f"Table 1 Aa\n{down({'n': MEN})}\n\nTable 2 Bb\n{down({'n': WOMEN})}",
        "only 'Table 2 Bb'",
        WOMEN,
    ),
    "two sets of brackets": (
        lines(["x", "age", "n"], ["Aa", "Total", 1503], ["Aa", "0-49", 1000], ["Aa", "50+", 503])
        + "\nBb\tTotal\t1503\nBb\t0-17\t303\nBb\t18+\t1200",
        "table of Aa",
        np.array(1503),
    ),
    "dashes": (across({"Aa": BOTH, "- Bb": SOME, "Cc": 3 * WOMEN}), "tier 1", BOTH + 3 * WOMEN),
    "small letters": (across({"Aa": BOTH, "z toho": SOME, "Cc": 3 * WOMEN}), "tier 1", BOTH + 3 * WOMEN),
    "a span of codes": (across({"A00-B99": BOTH, "A15-A19": SOME, "C00-D48": 3 * WOMEN}), "tier 1", BOTH + 3 * WOMEN),
    "a column of kinds": (
        across({"Aa\tp": BOTH, "Bb\tq": SOME, "Cc\tp": 3 * WOMEN, "Dd\tq": WOMEN + 9}, "name\tkind"),
        "tier 1",
        BOTH + 3 * WOMEN,
    ),
    "heads in capitals": (
        across({"NORTE": BOTH + SOME, "Aby": MEN, "Bro": WOMEN, "SUL": 3 * WOMEN, "Cel": SOME, "Dun": WOMEN + 9}),
        "tier 1",
        BOTH + SOME + 3 * WOMEN,
    ),
}


@pytest.mark.parametrize("name", UNLIKE)
def test_levels_that_are_not_groups_raise_a_question(name):
    content, words, expected = UNLIKE[name]
    assert cases(answered(content, words)) == expected.sum()


def test_levels_that_are_added_on_trust_are_said_to_be():
    nested = across({"Perú": 3 * BOTH, "Lima": BOTH + SOME}, "region")
    assert caveats(read(nested)) == {"levels_added"}
    assert "levels_added" not in notes(read(nested, disjoint=["region"]))
    separate = read(across({"Aby": MEN, "Bro": WOMEN}))
    assert ("levels_added" in notes(separate), caveats(separate)) == (True, set())


def test_a_total_is_proved_though_its_own_margin_has_another_name():
    rows = [["area", "age", "n"]]
    for area, margin, counts in [("Zed", "Total Zed", BOTH), ("Aby", "Total area", MEN), ("Bro", "Total area", WOMEN)]:
        rows += [[area, margin, counts.sum()], *([area, *each] for each in zip(AGES, counts, strict=True))]
    assert cases(read(lines(*rows))) == BOTH.sum()


def test_a_bracket_may_have_the_word_total_in_it():
    labels = ["Total", "Without total income", "With total income", "Under $10", "$10 or more"]
    assert cases(read(down({"n": [530, 30, 500, 180, 320]}, labels))) == 530


def test_cases_beyond_the_subtotal_that_the_brackets_reach_are_a_caveat():
    labels = ["Total", "Total not filing", "Total filing", "Under $10", "$10 or more"]
    assert caveats(read(down({"n": [530, 30, 500, 180, 320]}, labels))) == {"brackets_left_out"}


def test_figures_may_carry_footnotes_and_their_shares():
    marked = ["1312 1)", "2047a", "1 733000", "906 (14.1%)", "418 (6.5)"]
    assert read(down({"n": marked})).tabulation.count == [1312, 2047, 1733000, 906, 418]


def test_columns_may_be_lined_up_with_spaces():
    rows = [f"{age:8}{men:8}{women:8}" for age, men, women in zip(AGES, MEN, WOMEN, strict=True)]
    assert (
        cells(read("\n".join(["Deaths, by age", "", "           Men    Women", *rows]).encode()))["Men", 0, 15] == 1312
    )


def test_figures_may_stand_between_codes_and_names():
    figures = {"FIRM": MEN, "EMPL": MEN * 7 + SOME, "size": PAY}
    assert cases(answered(down(figures, range(1, 6), "SIZECODE"), "Count FIRM")) == MEN.sum()


def test_a_letter_with_no_accent_to_lose_does_not_end_a_word():
    assert cases(read(down({"Erkek": MEN, "Kadın": WOMEN}))) == BOTH.sum()


@pytest.mark.parametrize(
    "content",
    [
        down({"Aa": MEN / 10, "Bb": WOMEN / 10}, AGES, "age"),
        "Age-specific rates\n" + down({"Aa": MEN, "Bb": WOMEN}, AGES, "age"),
        "Monthly earnings by age\n" + down({"Aa": MEN, "Bb": WOMEN}, AGES, "age"),
        down({"Aa": MEN, "Bb": WOMEN}, AGES, "age") + "\n\nAll are per 100,000 people",
        down({"Aa": [510, 1520, 2480, 3800, 8100], "Bb": [530, 1490, 2410, 3700, 7200]}),
    ],
    ids=["decimals", "title", "money", "footnote", "means"],
)
def test_figures_that_may_be_rates_are_asked_about(content):
    assert refusal(content).code == "not_counts"
    assert cases(answered(content, "after all")) > 0


def test_groups_of_about_a_thousand_each_are_read_with_a_caveat():
    groups = {"Aa": MEN, "Bb": WOMEN, "Cc": SOME}
    shares = {name: (1000 * each / each.sum()).astype(int) for name, each in groups.items()}
    assert caveats(read(down(shares))) == {"maybe_percentages"}
    assert caveats(read(down({"Aa": [999, 1500, 1300, 800, 400], "Bb": [1501, 1000, 900, 900, 700]}))) == set()


def test_a_unit_that_is_not_known_is_a_caveat():
    content = down({"unit": ["bushels"] * 5, "value": MEN})
    assert (caveats(read(content)), caveats(read(content, as_counts=True))) == ({"unknown_unit"}, set())
    assert caveats(read(content.replace("bushels", "persons"))) == set()


@pytest.mark.parametrize("unit", ["Kč", "persons per household"])
def test_by_age_and_with_no_total_it_is_a_question(unit):
    assert refusal(down({"unit": [unit] * 5, "value": MEN}, AGES, "age")).code == "not_counts"


def test_groups_that_overlap_only_in_different_places_are_all_counted():
    rows = {"Aby\t0-79": MEN, "Aby\t80+": SOME, "Bro\t0-79": WOMEN, "Bro\t80-84": SOME + 3, "Bro\t85+": SOME // 2}
    reading = read(across(rows, "town\tage"))
    assert (cases(reading), caveats(reading)) == (np.sum(list(rows.values())), set())


def test_each_group_may_have_brackets_of_its_own():
    ages = ["0-14", "15-64", "65+", "Total", "0-17", "18-59", "60+", "Total"]
    counts = [30, 90, 20, 140, 41, 83, 37, 161]
    reading = read(lines(["town", "age", "n"], *zip(["Aby"] * 4 + ["Bro"] * 4, ages, counts, strict=True)))
    assert cells(reading) == {
        **{("Aby", 0, 15): 30, ("Aby", 15, 65): 90, ("Aby", 65, None): 20},
        **{("Bro", 0, 18): 41, ("Bro", 18, 60): 83, ("Bro", 60, None): 37},
    }
    assert caveats(reading) == set()


def test_a_sparse_row_after_a_gap_is_not_a_footnote():
    content = across({"Aby": MEN, "Bro": WOMEN}) + "\n\nCel\t9\t8"
    assert cases(read(content, blank="zero")) == BOTH.sum() + 17


def test_panels_side_by_side_are_one_list():
    older = ["50-59", "60-69", "70-79", "80-89", "90+"]
    younger = ["0-9", "10-19", "20-29", "30-39", "40-49"]
    content = lines(["Age", "Men", "Women"] * 2, *zip(younger, MEN, WOMEN, older, SOME, SOME + 7, strict=True))
    found = cells(read(content))
    assert (len(found), found["Men", 0, 10], found["Women", 90, None]) == (20, 1312, 68)


@pytest.mark.parametrize("joint", [[], [["-"] * 5]])
def test_columns_that_chain_are_bounds(joint):
    lower, upper = ["alle", 10, 20, 30, 50], [10, 20, 30, 50, "tai yli"]
    content = lines(["aa", *[""] * len(joint), "bb", "n"], *zip(lower, *joint, upper, MEN, strict=True))
    assert list(cells(read(content))) == [(None, 10), (10, 20), (20, 30), (30, 50), (50, None)]


def test_labels_may_stand_to_the_right_of_numbered_headings():
    content = lines([1, 2, 3, "4+", "town"], [*MEN[:4], "Aby"], [*WOMEN[:4], "Bro"])
    assert cells(read(content))["Bro", 2, 3] == 1910


def test_headings_that_name_their_variables_under_a_row_of_codes():
    names = [f"Age : {age} - Sex : {sex} - Unit : Persons" for age in ("0-49", "50+") for sex in ("Male", "Female")]
    content = lines(["area", "F101", "F107", "F133", "F140"], ["", *names], ["Aby", *MEN[:4]], ["Bro", *WOMEN[:4]])
    assert cells(read(content))["Aby", "Female", 50, None] == 906


@pytest.mark.parametrize(
    "rows",
    [
        [["vote", "area"], *([("yes", "no")[at % 2], ("town", "farm")[at % 3 % 2]] for at in range(20))],
        [["body", "brain"], *([f"{at * 7 % 23}.25", f"{at * at}.5"] for at in range(20))],
        [["pages", "price"], *([100 + at // 2 * 3 % 29 if at < 2 else at * 11, 20 + at % 7] for at in range(20))],
    ],
    ids=["words", "measurements", "whole numbers"],
)
def test_rows_of_cases_are_named_so(rows):
    assert refusal(lines(*rows)).code == "microdata"
