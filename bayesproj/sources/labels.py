"""Years, ages and sexes, as people write them."""

import re
from functools import lru_cache
from typing import NamedTuple

from bayesproj.demography.ages import FEMALE, MALE
from bayesproj.sources.options import SexCodes
from bayesproj.sources.quantities import words

BOTH = 2
SEX_NAMES = ("female", "male", "both sexes")

# An age's width, where it is not a number of years.
OPEN, UNSTATED, AND_UNDER = 0, -1, -2
# An age's start, where it is not an age.
ALL_AGES, UNKNOWN_AGE, AFTER_THE_LAST = -1, -2, -3

_TOTAL = r"(grand )?totals?|all|sum|t|tot|all ages|total all ages|any"
_SEXES = {
    FEMALE: r"f|w|females?|wom[ae]n|girls?|fem",
    MALE: r"m|males?|m[ae]n|boys?",
    BOTH: rf"{_TOTAL}|both|both sexes|b|persons|all persons|combined",
}
_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
# The days on which people are counted. In other dates, day and month could be confused.
_ISO_DAYS, _DAYS = "01-01|06-30|07-01|12-31", r"0?1[./]0?1|30[./]0?6|31[./]12"
_RANGE = r"(?:-|to|_|\.\.|/)"


class Age(NamedTuple):
    start: int
    width: int


class Period(NamedTuple):
    """`end` is as written: it may be the last year of the period, or the first of the next."""

    start: int
    end: int
    before_change: bool = False


@lru_cache(maxsize=8192)
def tidy(cell: str) -> str:
    """Without spaces around it, invisible marks or the guards that keep Excel from changing it."""
    cell = re.sub("[\u200b-\u200f\ufeff]", "", cell).translate(_FULL_WIDTH).strip()
    cell = re.sub(r'^="(.*)"$|^\'', lambda match: match[1] or "", cell)
    return re.sub("[\u2010-\u2015\u2212]", "-", " ".join(cell.split()))


def is_total(cell: str) -> bool:
    return re.fullmatch(_TOTAL, words(cell)) is not None


def _without_footnote(cell: str) -> str:
    return re.sub(
        r"\s*(\*+|[\u00b9\u00b2\u00b3\u2020]|[(\[](\w|[^\W\d]{2,}\.?)[)\]])$", "", tidy(cell)
    ).casefold()


@lru_cache(maxsize=4096)
def parse_age(cell: str) -> Age | None:
    text = _without_footnote(cell)
    if is_total(text):
        return Age(ALL_AGES, OPEN)
    if words(text) in ("unk", "unknown", "not stated", "unspecified", "age unknown"):
        return Age(UNKNOWN_AGE, OPEN)
    if text in ("y_open", "open-ended age class"):
        return Age(AFTER_THE_LAST, OPEN)
    text = re.sub(
        r"^(aged?[ _]?|from |y(?!o)_?|x)|\b(years?|yrs?)( old| of age)?\b|(?<=\d)y\b", "", text
    )
    text = text.replace(" ", "")
    if match := re.fullmatch(r"(\d{1,4})(?:[.,]0+)?", text):
        return Age(int(match[1]), UNSTATED)
    if match := re.fullmatch(rf"(\d{{1,3}}){_RANGE}(\d{{1,3}})", text):
        first, last = int(match[1]), int(match[2])
        return Age(first, last - first + 1) if last >= first else None
    if match := re.fullmatch(r"\[(\d+)(?:\.0)?,(?:(\d+)(?:\.0)?|inf)\)", text):  # from pandas.cut
        return Age(int(match[1]), max(int(match[2] or 0) - int(match[1]), OPEN))
    over = r"(\d{1,3})(?:\+|_?plus|(?:and|or|&)(?:over|older|above|more|up))"
    if match := re.fullmatch(rf"{over}|(?:>=|\u2265|ge)(\d{{1,3}})", text):
        return Age(int(match[1] or match[2]), OPEN)
    if match := re.fullmatch(r"(?:<|under|lessthan|youngerthan|below|lt)([1-9]\d?)", text):
        return Age(0, int(match[1]))
    if match := re.fullmatch(r"(\d{1,2})(?:-|(?:and|or)(?:under|younger|less))", text):
        return Age(int(match[1]), AND_UNDER)
    return None


@lru_cache(maxsize=4096)
def parse_period(cell: str) -> Period | None:
    text = _without_footnote(cell).replace(" ", "").removeprefix("x")
    if match := re.fullmatch(r"(\d{4})(?:[.,]0+)?([-+])?", text):
        return Period(int(match[1]), int(match[1]), match[2] == "-")
    if match := re.fullmatch(r"([12])[,.'](\d{3})", text):  # a year given a thousands separator
        return Period(int(match[1] + match[2]), int(match[1] + match[2]))
    if match := re.fullmatch(rf"(\d{{4}})(?:{_RANGE}|\.)(\d{{4}}|\d\d)", text):
        first, end = int(match[1]), int(match[1][: 4 - len(match[2])] + match[2])
        end += 100 if end < first and len(match[2]) == 2 else 0
        return Period(first, end) if 0 <= end - first <= 10 else None
    if match := re.fullmatch(
        rf"(\d{{4}})-(?:{_ISO_DAYS})(?:t?00:00:00)?|(?:{_DAYS})[./](\d{{4}})", text
    ):
        return Period(int(match[1] or match[2]), int(match[1] or match[2]))
    return None


def parse_sex(cell: str, codes: SexCodes) -> int | None:
    text = tidy(cell).casefold()
    for sex, code in enumerate((codes.female, codes.male, codes.total)):
        if code is not None and str(code).casefold() == text.removesuffix(".0"):
            return sex
    return next((sex for sex, known in _SEXES.items() if re.fullmatch(known, words(text))), None)


def sex_named(text: str, codes: SexCodes) -> int | None:
    """The one sex that a column's name, a file's name or a title mentions."""
    said = words(text).split()
    found = {parse_sex(word, codes) for word in said if word not in ("t", "b", "w", "all", "any")}
    found -= {None} if len(found - {None, BOTH}) != 1 else {None, BOTH}
    return found.pop() if len(found) == 1 else None


def age_text(start: int, width: int) -> str:
    if start < 0:
        return {ALL_AGES: "all ages", UNKNOWN_AGE: "unknown age"}.get(start, "the open age group")
    if width == OPEN:
        return f"age {start}+"
    return f"ages {start}-{start + width - 1}" if width > 1 else f"age {start}"
