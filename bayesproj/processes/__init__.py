"""Processes: how one index may move. They know nothing of ages."""

from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from bayesproj.common.settings import chosen_by_kind, table_of_kinds
from bayesproj.processes.arima import Arima
from bayesproj.processes.bayes_arma import BayesArma
from bayesproj.processes.bayes_walk import BayesWalk
from bayesproj.processes.given import Given
from bayesproj.processes.process import Process
from bayesproj.processes.random_walk import RandomWalk

PROCESSES = table_of_kinds(
    Arima,
    BayesArma,
    BayesWalk,
    Given,
    RandomWalk,
)

AnyProcess = Annotated[SerializeAsAny[Process], BeforeValidator(chosen_by_kind(PROCESSES))]
