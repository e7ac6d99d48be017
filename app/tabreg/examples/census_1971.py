"""Incomes of the 11.6 million Canadians who had one in the 1971 census, by sex, age, immigration and region.

The figures are Tables 3 and 4 of J.-A. Boulet and P. Robillard (1977), A Technique for Efficient Estimation Using
Grouped Micro-Data, Economic Council of Canada, Discussion Paper 103. Their source is Statistics Canada, Income of
Individuals by Sex, Age, Marital Status and Period of Immigration, 1971 Census, catalogue 94-760, Table 5.
`CAVEAT` says which figures could not be read from the paper, and every fit repeats it.
"""

from tabreg.documents.base import Notice
from tabreg.documents.tables import Crosstab, FactorTable, OutcomeMoments, Tables

CAVEAT = (
    "Boulet and Robillard's (1977) Table 3, from Statistics Canada's 1971 census, was recovered from a scan: one split "
    "of 1,015 people is a guess, and ten of the 21 means were solved back from their Table 4. Only the other eleven "
    "and the t-statistics are independent evidence."
)

TABLES = Tables(
    n=11572800,
    outcome=OutcomeMoments(name="income", mean=5033, sum_of_squares_ratio=1.53),
    factors=[
        FactorTable(name="sex", levels=["male", "female"], counts=[6807515, 4765285], means=[6538, 2883]),
        FactorTable(
            name="age",
            levels=["15-19", "20-24", "25-34", "35-44", "45-54", "55-64", "65+"],
            counts=[910975, 1589415, 2251845, 1950635, 1797750, 1359640, 1712525],
            means=[1214, 3577, 5898, 6876, 6598, 5748, 3048],
        ),
        FactorTable(
            name="immigration",
            levels=["born in Canada", "before 1946", "1946-1955", "1956-1960", "1961-1965", "1966-1971"],
            counts=[9105630, 866565, 644595, 359745, 207870, 388395],
            means=[4975, 4266, 6233, 5818, 5686, 5051],
        ),
        FactorTable(
            name="region",
            levels=["Atlantic", "Quebec", "Ontario", "Prairies", "British Columbia", "Yukon and NWT"],
            counts=[1003950, 3019870, 4369675, 1907470, 1247375, 24465],
            means=[3985, 4969, 5459, 4556, 5255, 5535],
        ),
    ],
    crosstabs=[
        Crosstab(
            rows="sex",
            columns="age",
            counts=[
                [507385, 870770, 1433850, 1270330, 1116640, 831450, 777085],
                [403590, 718645, 817995, 680305, 681110, 528190, 935440],
            ],
        ),
        Crosstab(
            rows="sex",
            columns="immigration",
            counts=[
                [5372535, 454755, 406670, 219935, 123035, 230580],
                [3733095, 411810, 237925, 139810, 84835, 157815],
            ],
        ),
        Crosstab(
            rows="sex",
            columns="region",
            counts=[
                [613815, 1819465, 2493155, 1135790, 729545, 15750],
                [390135, 1200405, 1876520, 771680, 517830, 8715],
            ],
        ),
        Crosstab(
            rows="immigration",
            columns="age",
            counts=[
                [835570, 1383810, 1811985, 1507885, 1415840, 1056325, 1094210],
                [0, 0, 12410, 35910, 101005, 177010, 540225],
                [17960, 70705, 92710, 158795, 173465, 83365, 47600],
                [26115, 37135, 75405, 123665, 59100, 22000, 16325],
                [11500, 21585, 82520, 53805, 22140, 9365, 6960],
                [19830, 76190, 176810, 70570, 26205, 11575, 7215],
            ],
        ),
        Crosstab(
            rows="immigration",
            columns="region",
            counts=[
                [956655, 2684295, 3098960, 1477810, 867215, 20695],
                [21775, 85995, 345560, 242640, 169770, 825],
                [10995, 82090, 378425, 86635, 85445, 1005],
                [4410, 59220, 205365, 40015, 50085, 650],
                [3160, 43690, 119125, 17650, 23880, 365],
                [6950, 64575, 222230, 42720, 50995, 925],
            ],
        ),
        Crosstab(
            rows="age",
            columns="region",
            counts=[
                [83485, 208685, 351345, 165435, 100155, 1870],
                [143345, 448165, 583440, 252545, 157670, 4250],
                [182530, 644230, 844075, 342765, 231130, 7115],
                [150620, 519780, 759355, 312130, 204040, 4710],
                [149895, 455380, 695265, 297085, 196925, 3200],
                [124565, 340050, 504655, 232735, 155785, 1850],
                [169515, 403570, 631535, 304770, 201670, 1465],
            ],
        ),
    ],
    caveats=[Notice(code="recovered_table", message=CAVEAT)],
)

# Each level's coefficient and t-statistic. The paper prints t without its sign, and none for the constant, 5,033.
TABLE_4 = {
    ("sex", "male"): (1379.76, 2044.34),
    ("sex", "female"): (-1971.07, -2044.34),
    ("age", "15-19"): (-3724.02, -1353.26),
    ("age", "20-24"): (-1315.69, -651.02),
    ("age", "25-34"): (707.9, 426.17),
    ("age", "35-44"): (1597.31, 889.11),
    ("age", "45-54"): (1413.8, 755.28),
    ("age", "55-64"): (621.67, 282.24),
    ("age", "65+"): (-1525.87, -726.8),
    ("immigration", "born in Canada"): (7.32, 16.83),
    ("immigration", "before 1946"): (-43.14, -13.82),
    ("immigration", "1946-1955"): (248.51, 74.5),
    ("immigration", "1956-1960"): (-1.19, -0.27),
    ("immigration", "1961-1965"): (-50.84, -8.55),
    ("immigration", "1966-1971"): (-459.55, -105.55),
    ("region", "Atlantic"): (-1032.0, -394.51),
    ("region", "Quebec"): (-165.43, -121.45),
    ("region", "Ontario"): (471.74, 452.95),
    ("region", "Prairies"): (-445.06, -246.15),
    ("region", "British Columbia"): (255.62, 110.72),
    ("region", "Yukon and NWT"): (179.18, 10.32),
}
R_SQUARED = 0.4499
F_STATISTIC = 556_759
