"""The words of statistical offices. Patterns match folded text: lower case, with no accents.

A word never settles who is counted. It says where to look for a proof, or it raises a question.
"""

import re
import unicodedata
from collections.abc import Callable
from functools import lru_cache
from typing import TypeVar

_LONGEST_REMEMBERED = 200
_Result = TypeVar("_Result")


def remembered(function: Callable[[str], _Result]) -> Callable[[str], _Result]:
    """A table repeats its texts. Only short ones are kept, so that the cache stays small."""
    cached = lru_cache(maxsize=1 << 15)(function)
    return lambda text: cached(text) if len(text) <= _LONGEST_REMEMBERED else function(text)


@remembered
def clean(text: str) -> str:
    return " ".join(unicodedata.normalize("NFC", text).replace("\ufeff", "").replace("\u200b", "").split())


@remembered
def fold(text: str) -> str:
    letters = unicodedata.normalize("NFKD", text.casefold().replace("’", "'"))
    return unicodedata.normalize("NFC", " ".join(re.sub("[\u0300-\u036f]", "", letters).split()))


_FOOTNOTES = re.compile(
    r"( ?(\[(notes? ?)?\w{1,2}(, ?\w{1,2})*\]|\((notes? ?\d{1,2}|\d|[a-z])\)|[*†‡]+|[¹²³⁰⁴-⁹]+⁾?)| \d{1,2}/)+$",
    re.IGNORECASE,
)


@remembered
def without_footnotes(label: str) -> str:
    """Without marks such as "[note 2]", "(1)", "*", "¹", "1/" and "1)" at its end."""
    if len(label) > _LONGEST_REMEMBERED:
        return label
    bare = _FOOTNOTES.sub("", label)
    return (bare if re.search(r"[(\[\]]", bare) else re.sub(r"(?<=\D)\d\)$", "", bare)).strip() or label


# Of the scripts that part their words by spaces: Latin, with the letters that have no accent to lose, Greek, Cyrillic.
_LETTER = "[a-zß-öø-ɏα-ωа-џ]"


class Words:
    """Phrases, each a regular expression, that match only as whole words. An underscore parts words."""

    def __init__(self, phrases: str) -> None:
        self.phrases = phrases
        self._pattern = re.compile(rf"(?:(?<!{_LETTER})|(?!{_LETTER}))(?:{phrases})(?:(?!{_LETTER})|(?<!{_LETTER}))")

    def occur_in(self, text: str) -> bool:
        return self._pattern.search(fold(text)) is not None

    def begin(self, text: str) -> bool:
        return self._pattern.match(fold(text).lstrip(" .-–([")) is not None

    def are(self, text: str) -> bool:
        """Apart from punctuation round it and a footnote's mark."""
        bare = re.sub(r"(?<=[a-z]{3}) ?(\(\w\)|\[\w\]|\d\)?)$", "", fold(without_footnotes(text)))
        return self._pattern.fullmatch(bare.strip(" .:*-–_()[]")) is not None


TOTAL = Words(
    "(grand |sub-? ?)?totals?|total[tei]|totaal|totalsumma|insgesamt|gesamt|zusammen|(zwischen)?summe|summa|samtliga"
    "|i ?alt|yhteensa|ogo[lł]em|razem|celkem|spolu|osszesen|ukupno|skupaj|kokku|kopa|is viso|toplam|alls|samtals"
    "|ensemble|both sexes|ambos (os )?sexos|bada konen|begge kjønn|beide geschlechter|les deux sexes"
    "|всего|итого|συνολο|合計|総数|总计|합계"
)
ALL = Words("all|alle|alla|tous|toutes|tod[oa]s|tutt[ie]|kaikki|both|overall|sum|tot|any|whole")
OTHER = Words("others?|remaining|rest|else|ovriga|andre|andere|ubrigen?|autres|otr[oa]s|demas|altr[ie]")
UNION = Words(r"eu-? ?\d\d.*|e[ua]|ea-? ?\d\d|eea.*|efta|european union.*|euro area.*|oecd.*|world")
POPULATION = Words("population|bevolk(er)?[iu]ng|befolkning(en)?|poblacion|popolazione|populacao")
OVERLAP = Words(
    "any race|in combination|a\\.o\\.i\\.c|incl(uding)?|einschl\\w*|y compris|labou?r force|erwerbspersonen"
    f"|{POPULATION.phrases}"
)
PART = Words("of which|darunter|varav|dont|waarvan|heraf|hvorav|di cui|w tym")
UNSTATED = Words(
    "refus(ed?|als?)|not (stated|known|reported|specified|available|applicable|answered|given|disclosed|classified)"
    "|unknown|unstated|unspecified|undisclosed|missing|(do not|don'?t|does not) know|dk|n/?a|no (answer|response|reply)"
    "|prefer(red)? not|declined|non-?response|inadequately described|unk|nsp|nrp|blank|not computed"
    "|unavailable|partial income"
    "|(keine|ohne) angaben?|unbekannt|weiss nicht|no consta|no sabe|ns/nc|desconocido|sin especificar|non declare"
    "|inconnu|ne sait pas|non indicato|onbekend|uppgift saknas|okand|uoppgitt|uoplyst|tuntematon|sem declaracao|不詳"
)

NUMBER_OF = Words(
    "counts?|n|numbers?|no\\.? of|no(?=\\.$)|nr|freq|frequency|anzahl|antall?|aantal|nombre|effectifs?|numero|lukumaara"
    "|liczba|pocet"
)
VALUE = Words("(obs[_ ])?value|observations?|estimates?|wert|valeur|valor|varde|verdi|vaerdi|waarde|indhold")
UNITS_COUNTED = Words(
    "persons?|people|population|households?|families|individuals|respondents|cases|employees|workers|taxpayers|returns"
    "|base|sample size|personer|personen|personnes|personas|haushalte|hushall|menages|hogares"
)
THINGS_COUNTED = Words(
    "deaths|births|marriages|divorces|events|exposure|person[- _]years|admissions|visits|accidents|injuries|offen[cs]es"
    "|farms|holdings|firms|enterprises|establishments|businesses|jobs|dwellings|schools|pupils|teachers|vehicles"
)
MEAN = Words(
    "means?|averages?|avg|mittelwert|durchschnitt\\w*|medel\\w*|genomsnitt\\w*|g[j]?ennomsnitt\\w*|gennemsnit\\w*"
    "|moyen(ne)?|promedio|(edad|renta|valore?|salario|ingreso|reddito) medi[ao]|gemiddeld\\w*|keskiarvo"
)
DEVIATION = Words("sd|s\\.d|std|stdd?ev|(std\\.?|standard)[ _]?dev(iation)?|standardabweichung|ecart[- ]type")
VARIANCE = Words("var|variance|varianz|varians|varianza")
SUM_OF_SQUARES = Words("sum[ _]of[ _]squares|sum_?sq|σy2")
ERROR = Words(
    "margins?[ _]of[ _]error|moe|r?se|s\\.e|(std\\.?|standard|sampling)[ _]?err(or)?s?|cv|coefficient of variation"
    "|confidence|ci|±|\\+/-|felmarginal|standardfehler|marge d'erreur|error tipico|annotation"
)
PERCENT = Words(
    "%|per ?cent(ages?)?|pct|pc|shares?|proportions?|prozent|anteil|procent|prosent|andel|pourcentage|porcentajes?"
    "|percentuale|osuus|prosentti\\w*|promille|‰"
)
PER = Words("(per|pour|por|je|pr\\.?) (capita|head|10{0,2}[ ,.]?000|100|hectare|km2)")
OTHER_STATISTIC = Words(
    "median\\w*|ratios?|rat|rates?|rt|index|indices|inx|gini|(per|de|quar|quin)(cen)?[tc]iles?|density"
    f"|{PER.phrases}|/ ?(ha|km2)|taux|tasa|quote|mid-?points?|cum(ul\\w*)?"
)
CURRENCY = Words(
    "[$€£¥₹]|currency|euros?(?! (area|zone))|eur|usd|gbp|chf|sek|nok|dkk|dollars?|pounds|[mt]?kr|kronor|kroner"
)
AMOUNT = Words(f"{CURRENCY.phrases}|aggregate|amounts?|betrag|montant|tonne[sn]?|tons|hectares?|ha|kg|m[23]|km2|q[k]?m")
# How a declared unit begins, if it is of money, time or matter. As labels, most of these would be groups or brackets.
QUANTITY = Words(
    "[\\d ,.']*((thousand|million|billion|mi[lo]|tsd)\\w*\\.? (of )?)?"
    "(aud|brl|cad|clp|cny|cop|czk|huf|idr|ils|inr|isk|jpy|krw|mxn|nzd|pln|ron|rub|try|zar"
    "|yen|won|yuan|renminbi|rupees?|rupiah|pesos?|francs?|franken|koruna|kron[ae]|kronur|forint|z[lł]oty|zł|lira|shekel"
    "|ro?ubles?|rand|euroa|hours?|minutes?|days?|timmar|timer|stunden|tage|horas|heures|tuntia"
    "|[kmgt]wh|[gtp]j|(kilo)?(met(re|er)|lit(re|er)|gram)s?|km|acres?|(d?t|hl)$|\\d{4} ?= ?100)"
)
MONEY = Words(
    f"{CURRENCY.phrases}|incomes?|earnings|wages?|salary|pay|expenditures?|turnover"
    "|rent|prices?|\\w*inkomst\\w*|\\w*inntekt\\w*|\\w*einkommen\\w*|\\w*inkomen\\w*|revenus?|salaires?|ingresos|renta"
)
THOUSANDS = Words("thousands?|millions?|ths|'000s?|000s|(in |x ?|\\()1[ ,.]?000|tusental|tausend|milliers|miles de")
MULTIPLIER = Words("unit[ _]mult(iplier)?|scalar[ _]factor")
PERTURBED = Words("randomly (adjusted|rounded)|random rounding|perturb\\w*|cell[- ]key")
PERIOD = re.compile(r"(19|20)\d\d(?!\d)")
TABLE_NUMBER = re.compile(r"(?i)tab\w+ [\w.]*\d[\w.]*\W*")
BY = re.compile(r"\b(?:by|efter|etter|nach|por|par|selon|naar|seg[uú]n)\b", re.IGNORECASE)

AGE = Words("ages?|aged|age_?group|\\w*alder\\w*|alter\\w*|edad(es)?|eta|idade|leeftijd\\w*|ika|wiek|vek|年齢")
YEARS = Words("years?|yrs?|ar|aar|jahren?|ans|anos|anni|jaar|vuotta|lat|let|歳|^y(?=_|\\d)")
TIME = Words("years?|time([ _]period)?|period(en?|o)?|(ref_)?date|quarter|month|wave|ar|tid|jahr|annee|ann?o|vuosi")
SEXES = Words(
    "(fe)?males?|(wo)?men|(wo)?man|boys|girls|[mfw]|kvinnor|kvinner|kvinder|menn|mænd|manner|frauen|mannlich|weiblich"
    "|hommes|femmes|hombres|mujeres|varones|maschi|femmine|mannen|vrouwen|homens|mulheres|miehet|naiset"
)
UNIT = Words("units?([ _]of)?([ _]measure(ment)?)?|uom|einheit|enhet|unite|unidad|eenheid")
MEASURE = Words(
    "measures?|statistics?( label)?|contents(code)?|indicators?|indic_\\w+|variables?|series|items?|metrics?|topic"
    "|tabellinnehall|statistikkvariabel|tiedot|onderwerp|kennzahl"
)
PLACE = Words(
    "geo\\w*|areas?|regions?|countr(y|ies)|states?|count(y|ies)|places?|locations?|provinc\\w+|districts?|territor\\w+"
    "|municip\\w+|kommun\\w*|\\w*gebiet|regio|alue|omrade|land|pays|pais"
)
RURAL = Words("rural[ei]?s?")
RANK = Words("sumlev|summary level|(geo\\w*|area|region|location)[ _]?(level|type)")
# From the widest to the narrowest.
AREA_KINDS = [
    Words("regions?|provinces?|states?|prefectures?|oblast"),
    Words("count(y|ies)|districts?|departments?"),
    Words("city|towns?|municipality|boroughs?|villages?|wards?|parish"),
]
COUNTRY = Words(
    "united states( of america)?|u\\.?s\\.?a?|united kingdom|uk|great britain|england( and wales)?|scotland|wales"
    "|canada|australia|new zealand|ireland|germany|deutschland|france|spain|espana|ital(y|ia)|portugal"
    "|(the )?netherlands|nederland|belgi(um|e|que)|switzerland|schweiz|suisse|austria|osterreich|sweden|sverige|riket"
    "|norway|norge|hele landet|denmark|danmark|finland|suomi|koko maa|iceland|estonia|latvia|lithuania|poland|polska"
    "|slovenia|japan|全国|india|china|bra[sz]il|mexico|south africa|(whole )?(country|nation)|na[tc]ional|state(wide)?"
)
IDENTIFIER = Words("id|geo_?id|codes?|fips|zip|postcode|kod|codigo")
ROW_NUMBER = Words("index|row|#|(s[lr]?\\.? ?)?no|s/n|(lfd\\. ?)?nr|lp")
FLAG = Words("(obs|conf)[_ ](flag|status)|flags?|status|symbol")
ATTRIBUTE = Words(
    "vector|coordinate|dguid|uom_id|scalar_id|terminated|decimals|last update|(value )?(foot)?notes?|action"
)
NAMES_A_FACTOR = Words(
    r"((row|col|column|by)[ _]?)?(factor|variable|characteristic|dimension)s?[ _]?[12ab]?|rows|columns"
)
LOWER = Words("([\\w.]+[ _])?(lower|low(?!$)|(?<=[ _])low|from|min|lo|von)([ _](bound|limit))?")
UPPER = Words("([\\w.]+[ _])?(upper|high|to|max|hi|bis)([ _](bound|limit))?")


def names_cases(text: str) -> bool:
    return any(kind.occur_in(text) for kind in (UNITS_COUNTED, THINGS_COUNTED, POPULATION))
