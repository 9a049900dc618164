"""Migration components."""

from bayesproj.common.settings import table_of_kinds
from bayesproj.migration.in_out import InOutMigration
from bayesproj.migration.net import NetMigration

MIGRATION_COMPONENTS = table_of_kinds(InOutMigration, NetMigration)
