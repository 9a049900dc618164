"""Mortality components."""

from bayesproj.common.settings import table_of_kinds
from bayesproj.mortality.coherent import CoherentMortality
from bayesproj.mortality.lee_carter import LeeCarter
from bayesproj.mortality.life_expectancy import LifeExpectancy
from bayesproj.mortality.resampled import ResampledMortality
from bayesproj.mortality.scaled import ScaledMortality

MORTALITY_COMPONENTS = table_of_kinds(
    CoherentMortality, LeeCarter, LifeExpectancy, ResampledMortality, ScaledMortality
)
