from uuid import uuid4

import pytest

from app.settings import Settings
from tests.support.outside_servers import OutsidePostgres, OutsideRedis


@pytest.fixture(scope="package")
def postgres(tmp_path_factory):
    with OutsidePostgres(tmp_path_factory.mktemp("postgres")) as server:
        yield server


@pytest.fixture(scope="package")
def redis(tmp_path_factory):
    with OutsideRedis(tmp_path_factory.mktemp("redis")) as server:
        yield server


@pytest.fixture
def database(postgres):
    name = f"test_{uuid4().hex}"
    postgres.sql(f"CREATE DATABASE {name}")
    return name


@pytest.fixture
def settings(postgres, database, redis, tmp_path):
    return Settings(
        data_dir=tmp_path / "data",
        database_url=postgres.url(database),
        redis_url=redis.url(),
        train_schedule="off",
    )
