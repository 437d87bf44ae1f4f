import pytest

from fcrp_plugins.core.errors import nearest


@pytest.mark.parametrize(("word", "meant"), [("Y2", "Y02"), ("y012", "Y12"), ("Y200", "Y20")])
def test_a_numbered_name_leads_to_the_same_number(word, meant):
    assert nearest(word, [f"Y{number:02}" for number in range(1, 31)]) == meant
