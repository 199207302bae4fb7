"""What the service's commands do first."""

import logging
from argparse import Namespace
from collections.abc import Iterator
from contextlib import closing, contextmanager

from sqlalchemy.exc import DBAPIError

from app import SetupError
from app.config import Config, load_config, misspelt_variables
from app.logs import configure_logs
from app.store.database import Database, cause

log = logging.getLogger(__name__)


def configured(arguments: Namespace) -> Config:
    config = load_config(**{name: value for name, value in vars(arguments).items() if name in Config.model_fields})
    configure_logs(config)
    for variable, meant in misspelt_variables().items():
        log.warning("%s is no setting, and has no effect. Did you mean %s?", variable, meant)
    return config


@contextmanager
def opened(config: Config) -> Iterator[Database]:
    """The database, for a command that should end with one line if it cannot use it."""
    try:
        with closing(Database(config)) as database:
            yield database
    except DBAPIError as error:
        where = "named by MMDN_DATABASE_URL" if config.database_url else f"in {config.data_dir}"
        raise SetupError(f"Cannot use the database {where}: {cause(error)}") from None
