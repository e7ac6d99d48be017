"""Guesses the code page of text that is not Unicode, from its words that are not ASCII."""

import re
from collections.abc import Collection

from tabreg.documents.errors import InputError
from tabreg.read.ambiguity import AmbiguityError

_WESTERN = ("àâæçéèêëîïôœùûüÿ", "äöüßé", "áéíñóúü", "áàâãçéêíóôõú", "àèéìíòóùúïüç", "åäöæøéü", "áðéíóúýþæö", "äöõüšž")
_CENTRAL = ("ąćęłńóśźż", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "áéíóöőúüű", "čćđšž", "ăâîşţ")
# The letters of the languages that each code page serves, in the order in which they are tried.
_LATIN_PAGES = {
    "cp1252": _WESTERN,
    "cp1250": _CENTRAL,
    "cp1254": ("çğıi̇öşüâî",),
    "cp1257": ("ąčęėįšųūž", "āčēģīķļņšūž"),
    "iso8859-2": _CENTRAL,
    "mac-roman": _WESTERN,
    "cp850": _WESTERN,
}
_OTHER_PAGES = ["cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp932", "gb18030", "cp949", "cp950"]
# If this share of the words is sound UTF-8, it is no accident: two encodings were mixed.
_MIXED_SHARE = 0.25
# The lead that charset-normalizer's best guess needs over its next, on a scale of about 0 to 1.
_CLEAR_LEAD = 0.1
_PUNCTUATION = "\xa0–—‘’‚“”„«»…•·€£¥°ºª§©®™±×²³µ½¼¾‰´¿¡†"
_LETTERS = re.compile(r"[^\W\d_ºª²³µ½¼¾]+")
# Inside a word, these are letters of another code page.
_MISPLACED = re.compile(r"[^\W\d][‚„«»…•£¥§©®™±²³½¼¾‰¿¡†][^\W\d]|[£¥³¾][^\W\d]{2}")
# Icelandic's ð and þ have the bytes of Turkish's ğ and ş, which seldom or never stand in these places.
_ICELANDIC = re.compile(r"[bfglmr]ð|[aiu]ð(ur|ir)|að[rs]i|[iu]ð\b|\bþ[jrv]", re.IGNORECASE)


def guess_code_page(words: Collection[bytes]) -> str:
    """Windows-1252 if it spells words; else the one other code page that does."""
    if sum(_decoded(word, "utf-8") is not None for word in words) >= _MIXED_SHARE * len(words):
        raise InputError(
            "ambiguous_encoding",
            "The file is partly UTF-8 and partly not. Save it again as UTF-8, or give the `encoding` option.",
        )
    sample = b" ".join(sorted(words))
    readings = {page: text for page in _LATIN_PAGES if (text := _decoded(sample, page)) and _spells_words(text)}
    fitting = [page for page, text in readings.items() if _in_one_language(text, page)]
    if "cp1252" in fitting:
        is_turkish = "cp1254" in fitting and readings["cp1254"] != readings["cp1252"]
        return "cp1254" if is_turkish and not _ICELANDIC.search(readings["cp1252"]) else "cp1252"
    fitting = [page for page in fitting if page.startswith("cp125")] or fitting
    # Names from several western languages in one file are commoner than any of the other code pages.
    if "cp1252" in readings and not (fitting and _in_clumps(readings["cp1252"])):
        return "cp1252"
    if len({readings[page] for page in fitting}) == 1:
        return fitting[0]
    if not readings and (page := _other_script(sample)):
        return page
    pages = fitting or ["cp1252", "cp1251"]
    raise AmbiguityError(
        "ambiguous_encoding",
        "The file is not UTF-8, and its code page cannot be told. Save it as UTF-8, or give the `encoding` option, "
        f"such as {' or '.join(pages)}.",
        "encoding",
        pages,
    )


def _decoded(data: bytes, page: str) -> str | None:
    try:
        return data.decode(page)
    except UnicodeDecodeError:
        return None


def _spells_words(text: str) -> bool:
    words = [word for word in _LETTERS.findall(text) if not word.isascii()]
    return not (
        _MISPLACED.search(text)
        or any(not (each.isascii() or each.isalpha() or each in _PUNCTUATION) for each in set(text))
        or any(re.search(r"[^\x00-\x7f]{4}", word) and not re.search("[A-Za-z]", word) for word in words)
        or any(_has_stray_capital(word) for word in words)
    )


def _has_stray_capital(word: str) -> bool:
    return any(now.isupper() and not now.isascii() and word[at].islower() for at, now in enumerate(word[1:]))


def _in_one_language(text: str, page: str) -> bool:
    letters = {each for each in "".join(_LETTERS.findall(text)).lower() if not each.isascii()}
    return any(letters <= set(alphabet) for alphabet in _LATIN_PAGES[page])


def _in_clumps(text: str) -> bool:
    """Whether some single word mixes the letters of several western languages."""
    return not all(_in_one_language(word, "cp1252") for word in _LETTERS.findall(text))


def _other_script(sample: bytes) -> str | None:
    from charset_normalizer import from_bytes

    matches = sorted(from_bytes(sample, cp_isolation=_OTHER_PAGES), key=lambda match: match.chaos - match.coherence)
    scores = [match.coherence - match.chaos for match in matches]
    is_clear = len(scores) == 1 or (len(scores) > 1 and scores[0] - scores[1] > _CLEAR_LEAD)
    return matches[0].encoding if is_clear else None
