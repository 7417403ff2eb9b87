from tests.servers import (  # noqa: F401
    database,
    postgres_server,
    postgres_url,
    redis_client,
    redis_url,
    settings,
)
