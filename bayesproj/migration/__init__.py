"""Migration components."""

from bayesproj.common.settings import table_of_kinds
from bayesproj.migration.net import NetMigration

MIGRATION_COMPONENTS = table_of_kinds(NetMigration)
