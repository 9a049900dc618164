"""The kinds of table that can be read, and the words by which they go."""

import re
from functools import lru_cache
from typing import Literal, get_args

Quantity = Literal[
    "population",
    "deaths",
    "mortality",
    "exposure",
    "births",
    "fertility",
    "migration",
    "immigration",
    "emigration",
    "sex_ratio_at_birth",
]
QUANTITIES: tuple[str, ...] = get_args(Quantity)

# Only publishers' formats give these.
TFR, FERTILITY_SHARES = "tfr", "fertility_shares"
BEFORE_BORDER_CHANGE = "population_before_change"
# Numbers by sex and age whose meaning must be told from their shape.
UNNAMED = "unnamed"

MIGRATION = ("migration", "immigration", "emigration")
FLOWS = ("deaths", "births", *MIGRATION)
COUNTS = ("population", BEFORE_BORDER_CHANGE, "exposure", *FLOWS)
AS_RATE = {"deaths": "mortality", "births": "fertility"}
BY_AGE_OF_MOTHER = ("fertility", FERTILITY_SHARES, "births")

# The first match wins, so "death rates" is not read as deaths, nor "net immigration" as gross.
_PATTERNS = (
    ("sex_ratio_at_birth", r"sex ?ratio|srb"),
    ("exposure", r"exposures?|person ?years|expos"),
    ("mortality", r"mortality|deaths? ?rates?|n?mx|asdr|asmr"),
    ("fertility", r"fertility|births? ?rates?|asfr|fx"),
    ("migration", r"net ?(im)?migr\w*|net ?mig"),
    ("immigration", r"immigra\w+|in ?migra\w+|inflows?|arrivals"),
    ("emigration", r"emigra\w+|out ?migra\w+|outflows?|departures"),
    ("migration", r"migra\w+"),
    ("deaths", r"deaths?"),
    ("births", r"births?"),
    ("population", r"populations?|pop|residents"),
)


def topic_of(quantity: str) -> str:
    if quantity in MIGRATION:
        return "migration"
    if quantity in ("deaths", "mortality", "exposure"):
        return "mortality"
    return "population" if quantity.startswith("population") else "fertility"


@lru_cache(maxsize=8192)
def words(text: str) -> str:
    """Lower-case words with single spaces: ``PopFemale_2020`` gives ``pop female 2020``."""
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z]|[A-Z]\b)", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", spaced.casefold()))


def quantity_named(text: str) -> str | None:
    # "Deaths per 1,000 population" is a rate, and says nothing about population.
    said, per = re.subn(r"\bper (\d|thousand|million).*", "", words(text))
    for quantity, pattern in _PATTERNS:
        if re.search(rf"\b({pattern})\b", said):
            return AS_RATE.get(quantity, quantity) if per else quantity
    return None
