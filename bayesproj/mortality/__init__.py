"""Mortality components."""

from bayesproj.common.settings import table_of_kinds
from bayesproj.mortality.coherent import CoherentMortality
from bayesproj.mortality.lee_carter import LeeCarter

MORTALITY_COMPONENTS = table_of_kinds(CoherentMortality, LeeCarter)
