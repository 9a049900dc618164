"""Fertility components."""

from bayesproj.common.settings import table_of_kinds
from bayesproj.fertility.linear import LinearFertility
from bayesproj.fertility.shifting import ShiftingFertility

FERTILITY_COMPONENTS = table_of_kinds(LinearFertility, ShiftingFertility)
