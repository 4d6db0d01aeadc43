import pytest

from tests.search.test_agreement import assert_agrees_with_memory


@pytest.mark.parametrize("driver", ["psycopg"])
async def test_a_search_through_psycopg_gets_the_answer_of_the_memory_store(log):
    await assert_agrees_with_memory(log, 40)
