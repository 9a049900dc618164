"""Processes: how one index may move. They know nothing of ages."""

from typing import Annotated

from pydantic import BeforeValidator, SerializeAsAny

from bayesproj.common.settings import chosen_by_kind, table_of_kinds
from bayesproj.processes.arima import Arima
from bayesproj.processes.bayes_arma import BayesArma
from bayesproj.processes.bayes_walk import BayesWalk
from bayesproj.processes.expert import ExpertAr1, RandomLines
from bayesproj.processes.given import Given
from bayesproj.processes.own_model import PymcProcess
from bayesproj.processes.process import Process
from bayesproj.processes.random_walk import RandomWalk
from bayesproj.processes.regression import Regression
from bayesproj.processes.resampled import Resampled
from bayesproj.processes.scaled import Scaled
from bayesproj.processes.scenarios import Scenarios
from bayesproj.processes.trajectories import Trajectories

PROCESSES = table_of_kinds(
    Arima,
    BayesArma,
    BayesWalk,
    ExpertAr1,
    Given,
    PymcProcess,
    RandomLines,
    RandomWalk,
    Regression,
    Resampled,
    Scaled,
    Scenarios,
    Trajectories,
)

AnyProcess = Annotated[SerializeAsAny[Process], BeforeValidator(chosen_by_kind(PROCESSES))]
