import itertools
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tabreg.read.published.brackets.label import parse_bracket
from tabreg.read.published.brackets.series import read_brackets


def bounds(labels):
    found = read_brackets(labels)
    return [found[at].bounds if at in found else None for at in range(len(labels))]


@pytest.mark.parametrize(
    ("labels", "cuts"),
    [
        ("Less than $10,000|$10,000 to $14,999|$15,000 to $199,999|$200,000 or more", [-inf, 1e4, 15e3, 2e5, inf]),
        (
            "$400-$599 ($20,800-$31,199)|$600-$1,999 ($31,200-$103,999)|$2,000 or more ($104,000 or more)",
            [400, 600, 2000, inf],
        ),
        ("Negative income|Nil income|$1-$149|$150-$299", [-inf, 0, 1, 150, 300]),
        ("<$25k|$25-<50k|$50-<250k|>250k", [-inf, 25e3, 5e4, 25e4, inf]),
        ("$500-1k|$1k-$1.5m|$1.5m+", [500, 1e3, 1.5e6, inf]),
        ("0|1–49 tkr|50–999 |1 000–1 049|1 050–2 999|3 000–", [0, 1, 50, 1000, 1050, 3000, inf]),
        ("Hasta 499 euros|De 500 a 999 euros|De 1.000 a 4.999 euros|5.000 euros o más", [-inf, 500, 1000, 5000, inf]),
        ("unter 1 300 Euro|1 300 bis unter 1 500 Euro|1 500 Euro und mehr", [-inf, 1300, 1500, inf]),
        ("Moins de 1 000 €|De 1 000 à moins de 2 000 €|2 000 € ou plus", [-inf, 1000, 2000, inf]),
        ("fino a 10.000|da 10.000 a 15.000|oltre 15.000", [-inf, 1e4, 15e3, inf]),
        ("12-15 cm|16-51 cm|>= 52 cm", [12, 16, 52, inf]),
        ("0-4|5-99|100+", [0, 5, 100, inf]),
        ("(-Inf,10]|(10,20]|(20,1e+03]|(1e+03, Inf]", [-inf, 10, 20, 1000, inf]),
        ("[0.5, 1.5)|[1.5, 100)|[100,200)", [0.5, 1.5, 100, 200]),
        ("Menos de 15|De 15|De 16|De 17 y más", [-inf, 15, 16, 17, inf]),
        ("Y_LT15|Y15-24|Y25T64|Y_GE65", [-inf, 15, 25, 65, inf]),
        ("-19 år|20-64 år|65- år", [-inf, 20, 65, inf]),
        ("below -10|-10 to -5|−5 – 0|0 - 5|over 5", [-inf, -10, -5, 0, 5, inf]),
        ("0,0-2,4|2,5-4,9|5,0 og derover", [0, 2.5, 5, inf]),
        ("$0.00 to $9.99|$10.00 to $19.99|$20.00 and over", [0, 10, 20, inf]),
        ("$1 under $5,000|$5,000 under $10,000|$10,000 or more", [1, 5000, 1e4, inf]),
        ("£100 but less than £200|At least £200 but less than £300|£300 and above", [100, 200, 300, inf]),
        ("$1 to $2,499 or loss|$2,500 to $4,999", [-inf, 2500, 5000]),
        ("No income|Under $5,000|$5,000 and over", [0, 0, 5000, inf]),
        ("Sem rendimento|Menos de 500|500 ou mais", [0, 0, 500, inf]),
        ("1. Up to 10|2. 11 to 20|3. More than 20", [-inf, 11, 20, inf]),
        ("Low (under 10)|Middle (10-19)|High (20+)", [-inf, 10, 20, inf]),
        ("10 or less|Between 10 and 20|≥20", [-inf, 10, 20, inf]),
        ("100万円未満|100～199万円|200万円以上", [-inf, 1e6, 2e6, inf]),
        ("Under 10 000|10 000 to 19 999|20 000 to 1 000 000", [-inf, 1e4, 2e4, 1000001]),
        ("15 jaar of jonger|16 jaar|17 jaar|18 jaar of ouder", [-inf, 16, 17, 18, inf]),
        ("jonger dan 20 jaar|tussen 20 en 25 jaar|ouder dan 25 jaar", [-inf, 20, 25, inf]),
        ("Wealth: tot -5 000|Wealth: -5 000 tot 0|0 tot 1 miljoen|1 miljoen of meer", [-inf, -5000, 0, 1e6, inf]),
        ("Under $1 million|$1 to $2.5 million|$2.5 million or more", [-inf, 1e6, 2.5e6, inf]),
        ("Under ½ hour|½ to 1½ hours|1 1/2 to 2 3/4 hours|2¾ hours or more", [-inf, 0.5, 1.5, 2.75, inf]),
        ("Under 10¹|10-19 [note 2]|20-49 (1)|50-99 2/|100 or more 1)", [-inf, 10, 20, 50, 100, inf]),
        ("Under\n$20 700|$20 700 - \n$37 999|$38 000 \n& over", [-inf, 20700, 38000, inf]),
        ("Distance in 2021: Less than 2km|Distance in 2021: 2km and over", [-inf, 2, inf]),
        ("Unter 30 m²|30 - 39 m2|40 m² und mehr", [-inf, 30, 40, inf]),
        ("Under $500K|$500K to $1MM|$1MM to $2B", [-inf, 5e5, 1e6, 2e9]),
        ("01 - Under 10|02 - 10 to 19|03 - 20 or more", [-inf, 10, 20, inf]),
        ("Q12 Hours - Under 10|Q12 Hours - 10 to 19|Q12 Hours - 20+", [-inf, 10, 20, inf]),
        ("20-24|25-29|Older than 29", [20, 25, 30, inf]),
        ("a_0|b_1-5|c_6+", [0, 1, 6, inf]),
        ("One person|Two people|Three or four people|Five or more people", [1, 2, 3, 5, inf]),
        ("<=100|>100 - <=200|>200", [-inf, 100, 200, inf]),
    ],
)
def test_spellings(labels, cuts):
    assert bounds(labels.split("|")) == list(itertools.pairwise(cuts))


@pytest.mark.parametrize("label", ["Total", "Not stated", "2020-01", "Oct-19", "Block Group 1, Census Tract 2", ""])
def test_other_labels_are_not_brackets(label):
    assert parse_bracket(label) is None


@pytest.mark.parametrize("label", ["1st quintile", "40 and", "Household income in the past 12 months"])
def test_a_number_in_prose_is_not_a_value(label):
    assert parse_bracket(label) is None


def test_a_missing_bracket_stays_a_gap():
    assert bounds(["0-9", "10-19", "30-39"]) == [(0, 10), (10, 20), (30, 40)]


def test_labels_on_two_scales_are_not_read():
    assert read_brackets(["Less than 6 months", "6 to 11 months", "1 to 2 years"]) == {}


@given(
    st.lists(st.integers(1, 10**5), min_size=2, max_size=8, unique=True),
    st.sampled_from(["{} to {}", "${}-${}", "De {} a {} euros", "{} – {} kr"]),
    st.sampled_from([",", ".", " ", "\u00a0", "'", ""]),
)
def test_written_brackets_read_back(tens, template, separator):
    cuts = sorted(10 * each for each in tens)
    pairs = list(itertools.pairwise(cuts))
    labels = [template.format(*(f"{end:,}".replace(",", separator) for end in (low, high - 1))) for low, high in pairs]
    assert bounds([*labels, f"{cuts[-1]}+"]) == [*pairs, (cuts[-1], inf)]


PIECES = [*"0159-–+<>=()[],.; $ke٣²", "000", "to", "under", "or more", "inf", "nil", "9" * 40, "e+99"]


@settings(max_examples=300)
@given(st.lists(st.lists(st.sampled_from(PIECES), max_size=8).map("".join) | st.text(), max_size=5))
def test_any_labels_give_ordered_bounds_or_none(labels):
    assert all(each.lower <= each.upper for each in read_brackets(labels).values())


@pytest.mark.parametrize("labels", [["1 - Poor", "2 - Fair", "3 - Good"], ["0 - No", "1 - Yes"]])
def test_numbered_words_are_not_open_brackets(labels):
    assert read_brackets(labels) == {}
