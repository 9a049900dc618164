"""Fertility components."""

from bayesproj.common.settings import table_of_kinds
from bayesproj.fertility.linear import LinearFertility
from bayesproj.fertility.proportional import ProportionalFertility
from bayesproj.fertility.scaled import ScaledFertility
from bayesproj.fertility.shifting import ShiftingFertility

FERTILITY_COMPONENTS = table_of_kinds(
    LinearFertility, ProportionalFertility, ScaledFertility, ShiftingFertility
)
