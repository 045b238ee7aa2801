import pytest

from tests.environments import own_registrations


@pytest.fixture(autouse=True)
def registrations_end_with_the_test():
    with own_registrations():
        yield
