"""What each format declares is believed: its units, its hierarchies, its codes and its symbols."""

import json

import pytest

from tests.read.published.formats.test_formats import JSON_STAT, PC_AXIS, json_stat
from tests.read.published.helpers import BY_SEX, COUNTS, answered, cases, caveats, cells, notes, read, refusal

EVERYONE = sum(BY_SEX.values())
CODES = ["LT10", "10T19", "20T49", "GE50"]
LABELS = ["Under 10", "10-19", "20-49", "50+"]


def records(header, row):
    entries = [(sex, at) for sex in COUNTS for at in range(4)]
    lines = (row.format(s=sex[0], sex=sex, code=CODES[at], label=LABELS[at], n=COUNTS[sex][at]) for sex, at in entries)
    return "\n".join([header, *lines, ""])


SDMX = records(
    "STRUCTURE,STRUCTURE_ID,ACTION,SEX,PAY,TIME_PERIOD,OBS_VALUE", "dataflow,X:P(1.0),M,{sex},{code},2022,{n}"
)
GENESIS_HEADER = (
    "statistics_code;statistics_label;time_code;time_label;time;1_variable_code;1_variable_label;"
    "1_variable_attribute_code;1_variable_attribute_label;2_variable_code;2_variable_label;2_variable_attribute_code;"
    "2_variable_attribute_label;value;value_unit;value_variable_code;value_variable_label"
)
GENESIS_ROW = "1;Zensus;JAHR;Jahr;2022;GES;Geschlecht;GES{s};{sex};EK;Einkommen;{code};{label};{n};Anzahl;P1;Personen"
GENESIS = records(GENESIS_HEADER, GENESIS_ROW)
WONDER = (
    records(
        '"Notes"\t"Sex"\t"Sex Code"\t"Age"\t"Age Code"\tDeaths\tCrude Rate',
        '\t"{sex}"\t"{s}"\t"{label}"\t"{code}"\t{n}\tUnreliable',
    )
    + '"Total"\t"Men"\t"M"\t\t\t1375\t1.5\n"Total"\t\t\t\t\t2459\t2.5\n'
    + '"---"\n"Dataset: Deaths, 1999-2020"\n"Year: 2020"\n'
)
EUROSTAT = records("freq,unit,sex,pay,geo\\TIME_PERIOD\t2022 ", "A,NR,{sex},{code},AT\t{n} p")
SHOWN = '"Label (Grouping)","Ohio!!Estimate","Ohio!!Margin of Error"\n"Total:","2,459","±9"\n' + "".join(
    f'"\u00a0\u00a0{sex}:","{sum(row):,}","±9"\n'
    + "".join(f'"\u00a0\u00a0\u00a0\u00a0{label}","{n:,}","±5"\n' for label, n in zip(LABELS, row, strict=True))
    for sex, row in COUNTS.items()
)
PATHS = {"Total:": EVERYONE} | {f"Total:!!{sex}:": sum(row) for sex, row in COUNTS.items()}
PATHS |= {f"Total:!!{sex}:!!{label}": n for sex, row in COUNTS.items() for label, n in zip(LABELS, row, strict=True)}


def download(areas):
    lines = [
        "GEO_ID,NAME," + "".join(f"B1_{at}E,B1_{at}M," for at in range(len(PATHS))),
        "Geography,Geographic Area Name," + "".join(f"Estimate!!{path},Margin of Error!!{path}," for path in PATHS),
    ]
    lines += [f"{area}," + "".join(f"{n * times},7," for n in PATHS.values()) for area, times in areas.items()]
    return "\n".join(lines)


FILES = {
    "sdmx 2": SDMX,
    "sdmx 1": records("DATAFLOW,SEX,PAY,OBS_VALUE,OBS_STATUS", "X:P(1.0),{sex},{code},{n},A"),
    "sdmx, names": records(
        "STRUCTURE,STRUCTURE_ID,STRUCTURE_NAME,ACTION,SEX,Sex,PAY,Pay,OBS_VALUE,Value,UNIT_MULT,Multiplier",
        "dataflow,X:P(1.0),Pay,I,{s},{sex},{code},{label},{n},,0,Units",
    ),
    "sdmx, both": records("DATAFLOW,SEX: Sex,PAY: Pay,OBS_VALUE", "X:P(1.0): Pay,{s}: {sex},{code}: {label},{n}"),
    "sdmx, keys": records(
        "STRUCTURE[|],STRUCTURE_ID,ACTION,SERIES_KEY,OBS_KEY,SEX,PAY,OBS_VALUE,COMMENT[]",
        "dataflow,X:P(1.0),R,{s}.{code},{s}.{code}.2022,{sex},{code},{n},{n} checked",
    ),
    "sdmx, semicolons": records("STRUCTURE;STRUCTURE_ID;SEX;PAY;OBS_VALUE", "dataflow;X:P(1.0);{sex};{code};{n},0"),
    "sdmx, a dimension last": records("DATAFLOW,PAY,OBS_VALUE,SEX", "X:P(1.0),{code},{n},{sex}"),
    "sdmx, a deleted row": SDMX + "dataflow,X:P(1.0),D,Men,LT10,2021,999",
    "sdmx, a deleted slice": SDMX + "dataflow,X:P(1.0),M,Men,LT10,2021,999\ndataflow,X:P(1.0),D,,,2021,",
    "sdmx, a replaced row": SDMX.replace(",31", ",5") + "dataflow,X:P(1.0),R,Men,LT10,2022,31",
    "sdmx, a row of attributes": SDMX + "dataflow,X:P(1.0),M,Men,~,~,",
    "eurostat": EUROSTAT,
    "eurostat, saved as CSV": "\n".join(f'"{line}'.replace("\t", '",') for line in EUROSTAT.splitlines()),
    "genesis": GENESIS,
    "genesis, a row given twice": GENESIS + GENESIS.splitlines()[1],
    "genesis, with shares": GENESIS + records("", GENESIS_ROW.replace("{n};Anzahl", "12,5;%")),
    "genesis, older": records(
        "Statistik_Code;Zeit_Label;Zeit;1_Merkmal_Label;1_Auspraegung_Code;1_Auspraegung_Label;2_Merkmal_Label;"
        "2_Auspraegung_Code;2_Auspraegung_Label;P1__Personen__Anzahl;P1__Personen__q;E1__Einkuenfte__Tsd._EUR",
        "1;Jahr;2022;Geschlecht;{s};{sex};Einkommen;{code};{label};{n};e;{n}0",
    ),
    "wonder": WONDER,
    "census, as shown": SHOWN,
    "census, transposed": "Label (Grouping),"
    + ",".join(PATHS)
    + "\nOhio\n\u00a0Estimate,"
    + ",".join(map(str, PATHS.values()))
    + "\n\u00a0Margin of Error,"
    + "±5," * len(PATHS),
    "census, downloaded": download({"0400000US39,Ohio": 1}),
    "json-stat, brackets as the metric": json_stat(role={"metric": ["income"]}),
    "json-stat, a linked constant": json_stat(dimension=JSON_STAT["dimension"] | {"measure": {"href": "m.json"}}),
}


@pytest.mark.parametrize("name", FILES)
def test_each_gives_the_same_cells(name):
    assert cells(read(FILES[name])) == BY_SEX


def test_a_multiplier_is_applied_once():
    assert cases(read(FILES["sdmx, names"].replace("0,Units", "3,Thousands"))) == 1000 * EVERYONE


@pytest.mark.parametrize("unit", ["PT", "PC", "PC_POP", "MIO_EUR", "RT", "XDC"])
def test_a_coded_unit_that_is_not_a_count(unit):
    assert (
        refusal(records("DATAFLOW,SEX,PAY,OBS_VALUE,UNIT_MEASURE", "X,{sex},{code},{n}," + unit)).code == "not_counts"
    )
    assert refusal(EUROSTAT.replace("NR", unit)).code == "not_counts"


def test_of_two_units_the_count_is_taken_and_two_counts_are_asked_about():
    shares = EUROSTAT.replace("NR", "PC").partition("\n")[2]
    assert cells(read(EUROSTAT + shares)) == BY_SEX
    assert refusal(EUROSTAT + shares.replace("PC", "THS")).code == "measure_needed"


def test_eurostat_marks_and_aggregates():
    assert ("Men", None, 10) not in cells(read(EUROSTAT.replace("31 p", ": c")))
    union = records("", "A,NR,{sex},{code},EU27_2020\t{n}00 ") + records("", "A,NR,{sex},{code},BE\t1{n} ")
    assert refusal(EUROSTAT + union).code == "levels_needed"
    assert answered(EUROSTAT + union, "as separate groups").tabulation.levels["geo"] == ["AT", "BE"]


def test_regions_within_a_country_are_found_by_their_codes():
    rows = {"AT": (50, 70), "AT1": (20, 45), "BE": (33, 81), "AT2": (30, 25)}
    text = "unit,geo,age\\time\t2022\n" + "".join(
        f"NR,{geo},{age}\t{n}\n" for geo, row in rows.items() for age, n in zip(("Y_LT15", "Y_GE15"), row, strict=True)
    )
    assert read(text).tabulation.levels == {"geo": ["AT1", "BE", "AT2"]}
    partial = "\n".join(line for line in text.splitlines() if "AT2" not in line)
    assert answered(partial, "tier 1").tabulation.levels == {"geo": ["AT", "BE"]}


def test_genesis_names_its_dimensions_and_a_dash_is_nil():
    table = read(GENESIS.replace(";31;", ";-;").replace(";57;", ";.;")).tabulation
    assert (table.outcome, list(table.covariates), table.count[:2]) == ("Einkommen", ["Geschlecht"], [0, 83])


def test_genesis_measures_are_never_added():
    text = GENESIS + records("", GENESIS_ROW.replace("{n};", "{n}0;").replace("P1;Personen", "B1;Bevölkerung"))
    assert cases(answered(text, "Count Personen")) == EVERYONE


def test_wonder_asks_between_deaths_and_population():
    text = WONDER.replace("Crude Rate", "Population").replace("Unreliable", "90000")
    assert [choice["options"] for choice in refusal(text).choices] == [{"count": "Deaths"}, {"count": "Population"}]
    assert cells(read(text, count="Deaths")) == BY_SEX


def test_a_census_profile_is_a_table_for_each_universe():
    text = SHOWN.replace('"Total:","2,459","±9"', '"INCOME","",""')
    assert cases(answered(text, "Women")) == sum(COUNTS["Women"])


def test_census_areas_of_different_ranks_are_not_added():
    text = download({"0400000US39,Ohio": 4, "1600000US3918000,Columbus": 2, "0400000US49,Utah": 1})
    assert cases(answered(text, "'summary level' is '040'")) == 5 * EVERYONE


def test_census_cases_outside_the_brackets_are_a_caveat():
    assert "brackets_left_out" in caveats(read(SHOWN.replace("2,459", "3,000")))


def with_metrics(units):
    category = {"index": list(units), "unit": {name: {"label": unit} for name, unit in units.items()}}
    values = [each for value in JSON_STAT["value"] for each in (value * 70, value)]
    return json_stat(
        size=[3, 4, 2], value=values, dimension=JSON_STAT["dimension"] | {"measure": {"category": category}}
    )


def test_json_stat_units_outrank_labels():
    assert cells(read(with_metrics({"Households": "NOK million", "Recipients": "number"}))) == BY_SEX
    assert refusal(with_metrics({"Households": "number", "Recipients": "persons"})).code == "measure_needed"


def test_json_stat_follows_no_link():
    linked = json_stat(dimension=JSON_STAT["dimension"] | {"sex": {"href": "sex.json"}})
    assert refusal(linked).code == "linked_dimension"


AREAS = {"North": [400, 500], "Aby": [210, 290], "Bro": [190, 210], "South": [600, 900], "Cal": [350, 510]}
PARENTS = {"North": ["Aby", "Bro"], "South": ["Cal", "Dal"]}
TREES = [
    json.dumps(
        {
            "id": ["area", "pay"],
            "size": [5, 2],
            "dimension": {
                "area": {"category": {"index": list(AREAS), "child": PARENTS}},
                "pay": {"category": {"index": ["Under 10", "10+"]}},
            },
            "value": [count for row in AREAS.values() for count in row],
        }
    ),
    'STUB="area";HEADING="pay";VALUES("area")="North","Aby","Bro","South","Cal";VALUES("pay")="Under 10","10+";'
    'CODES("area")="n","a","b","s","c";HIERARCHIES("area")="n","n":"a","n":"b","s","s":"c";'
    f"DATA={' '.join(str(count) for row in AREAS.values() for count in row)};",
]


@pytest.mark.parametrize("content", TREES)
def test_a_parent_stays_where_its_children_are_only_partly_listed(content):
    reading = read(content)
    assert (reading.tabulation.levels, caveats(reading)) == ({"area": ["Aby", "Bro", "South"]}, {"parents_kept"})
    assert read(content, tier=["area=1"]).tabulation.levels == {"area": ["North", "South"]}
    assert read(content, tier=["area=2"]).tabulation.levels == {"area": ["Aby", "Bro", "Cal"]}


def test_the_unit_of_a_pc_axis_content_is_believed():
    text = PC_AXIS.replace('HEADING="income";', 'HEADING="income","what";CONTVARIABLE="what";VALUES("what")="Homes";')
    assert cells(read(text.replace("DATA=", 'UNITS("Homes")="number";DATA='))) == BY_SEX
    assert refusal(text.replace("DATA=", 'UNITS("Homes")="SEK million";DATA=')).code == "not_counts"


def test_rows_that_keys_leave_out_are_zeros():
    reading = read(
        'STUB="sex","pay";HEADING="year";VALUES("sex")="f","m";VALUES("pay")="Under 10","10+";VALUES("year")="2020";'
        'KEYS("sex")=VALUES;KEYS("pay")=VALUES;DATA="f","Under 10",0\n"f","10+",7\n"m","10+",9;'
    )
    assert cells(reading)["m", None, 10] == 0
    assert "suppressed_left_out" not in notes(reading)


def test_a_linked_dimension_of_groups_can_be_read_without_its_labels():
    linked = json_stat(dimension=JSON_STAT["dimension"] | {"sex": {"href": "sex.json"}})
    assert cases(answered(linked, "need no labels")) == EVERYONE


@pytest.mark.parametrize("unit", ["JPY", "CZK: Czech koruna", "10P3HB", "H_WK", "T", "GWH"])
def test_an_sdmx_unit_of_money_time_or_matter_is_not_a_count(unit):
    table = records("DATAFLOW,SEX,PAY,UNIT_MEASURE,OBS_VALUE", f"X:P(1.0),{{sex}},{{code}},{unit},{{n}}")
    assert refusal(table).code == "not_counts"


def test_a_multiplier_holds_for_the_rows_that_leave_it_empty():
    table = records("STRUCTURE,STRUCTURE_ID,ACTION,SEX,PAY,OBS_VALUE,UNIT_MULT", "dataflow,X,M,{sex},{code},{n},")
    assert cases(read(table + "dataflow,X,M,,,,3\n")) == 1000 * EVERYONE
    assert cases(read(table + "dataflow,X,M,Men,~,,1\n")) == EVERYONE + 9 * sum(COUNTS["Men"])
    assert cases(read(table + "dataflow,X,M,Men,LT10,31,2\ndataflow,X,M,Men,LT10,5,\n")) == EVERYONE - 31 + 500


def with_brackets_as_metrics(units, values):
    category = {"index": list(units), "unit": {label: {"label": unit} for label, unit in units.items()}}
    dimension = {"sex": {"category": {"index": list(COUNTS)}}, "pay": {"category": category}}
    frame = {"id": ["sex", "pay"], "size": [2, len(units)], "role": {"metric": ["pay"]}}
    return json.dumps(frame | {"dimension": dimension, "value": values})


def test_brackets_among_the_metrics_have_their_units_too():
    shares = [2, 4, 6, 80]
    assert refusal(with_brackets_as_metrics(dict.fromkeys(LABELS, "%"), shares * 2)).code == "not_counts"
    both = dict.fromkeys(LABELS, "persons") | {f"{label} (share)": "%" for label in LABELS}
    values = [*COUNTS["Men"], *shares, *COUNTS["Women"], *shares]
    assert cells(read(with_brackets_as_metrics(both, values))) == BY_SEX


def test_pc_axis_units_mark_measures_without_a_contvariable():
    table = """STUB="what";HEADING="size";VALUES("what")="Herds","Cattle";VALUES("size")="1-9","10+";
        UNITS("Herds")="herds";UNITS("Cattle")="head";DATA=31 12 140 99;"""
    assert cases(answered(table, "Count Herds")) == 43


def test_eurostat_codes_of_the_labour_market_nest():
    figures = {"ACT": [610, 390], "EMP": [440, 375], "POP": [900, 700]}
    rows = [
        f"NR,{code},{age}\t{row[at]} p" for code, row in figures.items() for at, age in enumerate(["Y15-24", "Y_GE25"])
    ]
    assert refusal("\n".join(["unit,wstatus,age\\TIME_PERIOD\t2021", *rows])).code == "levels_needed"
