import pytest

from tests.disclosure.helpers import published, sample, summarise


@pytest.mark.parametrize(
    ("closed", "labels"),
    [("left", ["below 45", "45 to 55", "55 or more"]), ("right", ["45 or less", "45 to 55", "above 55"])],
)
def test_the_end_brackets_of_pairwise_tables_say_where_a_cut_point_belongs(closed, labels):
    summary = summarise(sample(0), outcome={"brackets": [45, 55], "closed": closed})
    assert published(summary).content.factors[-1].levels == labels
