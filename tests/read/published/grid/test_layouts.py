"""One table of income by sex, laid out in the ways that offices and programs lay tables out."""

import gzip

import pytest

from tests.read.published.helpers import BY_SEX, COUNTS, WIDE, caveats, cells, notes, read, refusal, rows_of, workbook

LABELS = ["Under 10", "10-19", "20-49", "50+"]


def long(header, row):
    """`row` is a template over the cell's sex, label, count, bounds and position."""
    bounds = [("", 9), (10, 19), (20, 49), (50, "")]
    entries = [(sex, at) for sex in COUNTS for at in range(4)]
    return header + "".join(
        "\n" + row.format(sex=sex, label=LABELS[at], n=COUNTS[sex][at], low=bounds[at][0], high=bounds[at][1], i=i)
        for i, (sex, at) in enumerate(entries)
    )


LAYOUTS = {
    "brackets down": WIDE,
    "brackets across": "sex,Under 10,10-19,20-49,50+\nMen,31,57,83,1204\nWomen,47,66,52,919",
    "blank corner": WIDE.removeprefix("income"),
    "labels last": "Total,Men,Women,income\n78,31,47,Under 10\n123,57,66,10-19\n135,83,52,20-49\n2123,1204,919,50+",
    "long": long("sex,income,count", "{sex},{label},{n}"),
    "long, count first": long("n,sex,income", "{n},{sex},{label}"),
    "long, count in the middle": long("sex,persons,income", "{sex},{n},{label}"),
    "long, unnamed count": long("sex,income,", "{sex},{label},{n},"),
    "long, no headings": long("", "{sex},{label},{n}"),
    "long, row numbers": long('"",sex,income,Freq', "{i},{sex},{label},{n}"),
    "long, constant year": long("year,sex,income,value", "2021,{sex},{label},{n}"),
    "long, year after the labels": long("sex,income,year,value", "{sex},{label},2021,{n}"),
    "long, percent and error": long("sex,income,count,percent,moe", "{sex},{label},{n},12.5,{i}"),
    "long, bounds in columns": long("sex,lower,upper,count", "{sex},{low},{high},{n}"),
    "long, remarks": long("sex,income,count,remark", "{sex},{label},{n},") + "revised",
    "sdmx": long(
        "DATAFLOW,LAST UPDATE,freq,sex,income,unit,TIME_PERIOD,OBS_VALUE,OBS_FLAG,UNIT_MULT",
        "X:INC(1.0),03/04/23 23:00:00,A,{sex},{label},NR,2021,{n},p,0",
    ),
    "statistics canada": long(
        "REF_DATE,GEO,DGUID,Sex,Income,UOM,UOM_ID,SCALAR_FACTOR,SCALAR_ID,VECTOR,COORDINATE,VALUE,STATUS,DECIMALS",
        "2021,Canada,2016A01,{sex},{label},Persons,249,units,0,v10{i},1.{i}.1,{n},,0",
    ),
    "filled down": "sex,income,n\nMen,Under 10,31\n,10-19,57\n,20-49,83\n,50+,1204\n"
    "Women,Under 10,47\n,10-19,66\n,20-49,52\n,50+,919",
    "sections": "income,n\nMen,\nUnder 10,31\n10-19,57\n20-49,83\n50+,1204\n\n"
    "Women,\nUnder 10,47\n10-19,66\n20-49,52\n50+,919",
    "staircase": "sex,income,n\nMen,,\n,Under 10,31\n,10-19,57\n,20-49,83\n,50+,1204\n"
    "Women,,\n,Under 10,47\n,10-19,66\n,20-49,52\n,50+,919",
    "heads with totals": "Label,Estimate\nTotal:,2459\nMen,1375\n  Under 10,31\n  10-19,57\n  20-49,83\n  50+,1204\n"
    "Women,1084\n  Under 10,47\n  10-19,66\n  20-49,52\n  50+,919",
    "a table each": "Men\nincome,n\nUnder 10,31\n10-19,57\n20-49,83\n50+,1204\n\n"
    "Women\nincome,n\nUnder 10,47\n10-19,66\n20-49,52\n50+,919",
    "preamble and footer": f"An office\nTable 3, income, by sex\nYear:,2021\n\n{WIDE}\nSource:,An office\n"
    '"..",Not available\n1,A footnote\nUpdated:,2022\n',
    "title touching": f"Income, by sex\n{WIDE}Source: an office",
    "year touching": f"Year,2021\n{WIDE}Source,An office",
    "blank rows": WIDE.replace("\n", "\n,,\n"),
    "spacer columns": WIDE.replace(",", ",,"),
    "repeated headings": WIDE.replace("20-49", "income,Men,Women\n20-49"),
    "spanner": f",Sex,\n{WIDE}",
    "year spanner": f",2021,2021\n{WIDE}",
    "units under headings": WIDE.replace("Women\n", "Women\n,Number,Number\n"),
    "spanner and a total": "sex,Total,Income,,,\n,,Under 10,10-19,20-49,50+\nMen,1375,31,57,83,1204\n"
    "Women,1084,47,66,52,919",
    "named in a row below": "sex,Men,Women\nincome,,\n" + WIDE.partition("\n")[2],
    "counts beside percentages": "income,Men,,Women,\n,Number,%,Number,%\nUnder 10,31,2.3,47,4.3\n"
    "10-19,57,4.1,66,6.1\n20-49,83,6.0,52,4.8\n50+,1204,87.6,919,84.8",
    "errors between": "income,Men,MOE,Women,MOE\nUnder 10,31,±5,47,±6\n10-19,57,±7,66,±8\n20-49,83,±9,52,±7\n"
    "50+,1204,±30,919,±28",
    "paths": "Label,Men!!Estimate,Men!!Margin of Error,Women!!Estimate,Women!!Margin of Error\n"
    "Total:,1375,9,1084,9\nUnder 10,31,5,47,6\n10-19,57,7,66,8\n20-49,83,9,52,7\n50+,1204,30,919,28",
    "joined headings": "area,Men_Under 10,Men_10-19,Men_20-49,Men_50+,Women_Under 10,Women_10-19,Women_20-49,"
    "Women_50+\nTown,31,57,83,1204,47,66,52,919",
    "median row": WIDE + "Median income,71.5,68.2\nMean income,80.1,75.9",
    "percentages after": f"Number\n{WIDE}\nPer cent\nincome,Men,Women\nUnder 10,2.3,4.3\n10-19,4.1,6.1\n"
    "20-49,6.0,4.8\n50+,87.6,84.8",
    "highest first": "income,Men,Women\n50+,1204,919\n20-49,83,52\n10-19,57,66\nUnder 10,31,47",
    "column numbers": WIDE.replace("Women\n", "Women\n,(1),(2)\n"),
    "column numbers as a spreadsheet holds them": WIDE.replace("Women\n", "Women\n,-1,-2\n"),
    "bare column numbers": WIDE.replace("Women\n", "Women\n1,2,3\n"),
    "headings broken over rows": "sex,Under,10 to,20 to,50 and\n,10,19,49,over\nMen,31,57,83,1204\nWomen,47,66,52,919",
    "headings that name the variable": "sex,pay: Under 10,pay: 10-19,pay: 20-49,pay: 50+\nMen,31,57,83,1204\n"
    "Women,47,66,52,919",
    "joined labels": long("group,count", "{sex} {label},{n}"),
    "footnote on one label": long("sex,income,count", "{sex},{label},{n}").replace(
        "Men,10-19", "Men [a],10-19 [note 2]"
    ),
    "dot leaders": WIDE.replace("Under 10", "..Under 10 .....").replace("50+", "50+......"),
    "graded figures": "income,Men Estimate,Men CV,Women Estimate,Women CV\nUnder 10,31,a,47,b\n10-19,57,a,66,a\n"
    "20-49,83,b,52,c\n50+,1204,a,919,a",
    "amounts beside counts": "sex,income,Number,Amount\nMen,Under 10,31,190\nMen,10-19,57,800\nMen,20-49,83,2900\n"
    "Men,50+,1204,99000\nWomen,Under 10,47,260\nWomen,10-19,66,990\nWomen,20-49,52,1700\nWomen,50+,919,71000",
    "flags": WIDE.replace("57", "57 p").replace("66", "66*").replace("83", "(83)"),
    "grouped thousands": WIDE.replace("1204", '"1,204"'),
    "continental": WIDE.replace(",", ";").replace("1204", "1.204").replace("57", "57,0"),
    "spaced thousands": WIDE.replace(",", "\t").replace("1204", "1\u202f204"),
    "sep line": "sep=|\n" + WIDE.replace(",", "|"),
    "trailing separators": WIDE.replace("\n", ",\r"),
    "utf-16": WIDE.encode("utf-16"),
    "gzip": gzip.compress(WIDE.encode()),
    "workbook": workbook({"Notes": [["About this table"], ["Version", 2]], "Data": rows_of(WIDE)}),
    "merged workbook": workbook(
        {"Data": rows_of(f"Income by sex,,\nincome,Sex,\n{WIDE[6:]}")}, ["A1:C1", "A2:A3", "B2:C2"]
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_every_layout_gives_the_same_cells(name):
    assert cells(read(LAYOUTS[name])) == BY_SEX


def test_unnamed_dimensions_are_named_for_what_they_hold():
    table = read(",20–24 år,,25–29 år,\n,Kvinnor,Män,Kvinnor,Män\n0–99 kr,5,7,11,13\n100– kr,17,19,23,31").tabulation
    assert (table.outcome, list(table.covariates)) == ("income", ["age", "sex"])
    assert table.count == [5, 17, 7, 19, 11, 23, 13, 31]


def test_years_as_headings_are_a_covariate_and_never_summed():
    reading = read("income,2019,2020,2021\nUnder 10,10,21,31\n10-19,17,40,57\n20+,13,70,83")
    assert reading.tabulation.levels == {"year": ["2019", "2020", "2021"]}
    assert "several_periods" in caveats(reading)
    assert read("income,2019,2020\nUnder 10,10,21\n10+,17,40", select=["year=2020"]).tabulation.count == [21, 40]


def test_numbers_among_the_headings():
    reading = read("sex,0,1,2,3-4,5+\nMen,31,57,83,12,7\nWomen,47,66,52,9,4")
    assert cells(reading)["Women", 2, 3] == 52
    assert sum(reading.tabulation.count) == 368


def test_columns_of_numbers_are_labels_when_the_rows_need_them():
    text = "income,children,cases\nUnder 10,0,31\nUnder 10,1,47\n10+,0,57\n10+,1,66"
    assert read(text).tabulation.covariates == {"children": ["0", "0", "1", "1"]}
    assert read(text, numeric=["children"]).tabulation.covariates == {"children": [0, 0, 1, 1]}


def test_identifiers_and_groupings_of_one_dimension_become_one_factor():
    text = "id,region,town,<10,10+\n01,North,Aby,5,17\n02,North,Bro,7,19\n03,South,Cal,11,43\n04,South,Dal,13,29"
    assert read(text).tabulation.levels == {"town": ["Aby", "Bro", "Cal", "Dal"]}
    assert read(text, drop=["town", "id"]).tabulation.levels == {"region": ["North", "South"]}


def test_the_outcome_is_asked_for_when_several_could_be():
    text = "rent,Under $10,$10 or more\nUnder $5,31,47\n$5 or more,57,66"
    assert refusal(text).code == "outcome_needed"
    assert read(text, outcome="rent").tabulation.upper == [5, None, 5, None]


def test_labels_that_are_not_brackets_can_be_ordered_categories():
    text = "health,Men,Women\nPoor,31,47\nAverage,57,66\nGood,83,52\nRefused,2,1\nTotal,173,166"
    assert refusal(text).code == "outcome_needed"
    table = read(text, outcome="health").tabulation
    assert (table.categories, table.count) == (["Poor", "Average", "Good"], [31, 57, 83, 47, 66, 52])


@pytest.mark.parametrize("figure", ["31", "57", "1204"])
@pytest.mark.parametrize("text", [WIDE, LAYOUTS["long"], "income,n\nUnder 10,31\n10-19,57\n20-49,83\n50+,1204"])
def test_a_word_among_the_figures_is_refused_wherever_it_is(text, figure):
    damaged = text.replace(figure, "lots")
    assert refusal(damaged).code == "unreadable_cell"
    assert "suppressed_left_out" in notes(read(damaged, marks=["lots"]))


@pytest.mark.parametrize(
    ("text", "code"),
    [
        (WIDE + "10-19,1,2", "duplicate_cells"),
        ("wage,sex\n10.5,f\n11.5,f\n12,m", "duplicate_cells"),
        ('income,Men\nUnder 10,"1,234"\n10+,"2,345"', "ambiguous_decimal"),
        (WIDE.replace("10-19", "middling"), "unreadable_bracket"),
        (WIDE.replace("10-19", "10-29"), "overlapping_brackets"),
        (WIDE.replace("20-49", '"20-49'), "malformed_csv"),
        ("Nothing\nbut words", "no_table"),
        (workbook({"2020": rows_of(WIDE), "2021": rows_of(WIDE)}), "sheet_needed"),
    ],
)
def test_refusals(text, code):
    assert refusal(text).code == code


def test_guesses_can_be_overridden():
    assert read('income,Men\nUnder 10,"1,234"\n10+,"2,345"', decimal=".").tabulation.count == [1234, 2345]
    assert cells(read(WIDE.replace("10-19", "middling"), brackets=["middling=10..20"])) == BY_SEX
    assert cells(read(WIDE, header_rows=1, label_columns=1)) == BY_SEX
    assert list(read(WIDE, names=["sex=gender"]).tabulation.covariates) == ["gender"]
    assert read(WIDE, scale=1000).tabulation.count[0] == 31000
    assert cells(read(workbook({"a": [["x"]], "b": rows_of(WIDE), "c": rows_of(WIDE)}), sheet="c")) == BY_SEX
    assert refusal(WIDE, select=["sex=Boys"]).code == "unknown_level"
    assert refusal(WIDE, outcome="height").code == "unknown_dimension"


def test_a_unit_written_once_is_true_of_every_column():
    assert cells(read(WIDE.replace("Women\n", "Women\nPeriod,2021,2021\nPeople with income,Number,\n"))) == BY_SEX


def test_columns_that_derive_from_the_counts_are_not_levels():
    text = "income,Midpoint,Men,Women,Cumulative\nUnder 10,5,31,47,78\n10-19,15,57,66,201\n20-49,35,83,52,336\n"
    assert cells(read(text + "50+,75,1204,919,2459")) == BY_SEX


@pytest.mark.parametrize(
    "levels", [["Media", "Mining"], ["Below average", "Average", "Above average"], ["N", "SE", "W"]]
)
def test_levels_that_sound_like_statistics_are_kept(levels):
    rows = "".join(f"\n{level},{5 + 2 * at},{19 - 7 * at}" for at, level in enumerate(levels))
    assert read("kind,<10,10+" + rows).tabulation.levels == {"kind": levels}


def test_a_row_with_no_figures_is_not_a_heading():
    reading = read("area,<10,10+\nAby,5,7\nBro,,\nCal,9,4")
    assert reading.tabulation.levels == {"area": ["Aby", "Cal"]}
    assert caveats(reading) == {"suppressed_left_out"}


def test_a_level_in_another_case_is_the_same_level():
    assert cells(read(LAYOUTS["long"].replace("Men,50", "MEN,50"))) == BY_SEX


def test_a_column_of_multipliers_is_applied():
    assert read(LAYOUTS["sdmx"].replace("p,0", "p,3")).tabulation.count[0] == 31_000


def test_an_unnamed_outcome_takes_the_name_asked_for():
    assert read(LAYOUTS["brackets across"], outcome="pay").tabulation.outcome == "pay"
    assert read("sex,n,mean\nf,31,2.5\nm,57,3", outcome="pay").tabulation.outcome == "pay"
    assert refusal("sex,n,mean rent\nf,31,2.5\nm,57,3", outcome="pay").code == "unknown_dimension"
