from datetime import date

import pytest

from flows.terms.holidays import countries, one_name_a_day, parse_country, public_holidays, region_warnings, regions
from flows.text.errors import InputError


def test_every_code_that_the_library_has_is_taken_in_any_case():
    for code in countries():
        for region in regions(code):
            assert parse_country(f"{code}-{region}".lower()) == (code, region)
    assert date(2025, 8, 8) in public_holidays("DE-Augsburg", range(2025, 2026))
    with pytest.raises(InputError, match="GB-SCT"):
        parse_country("GB-Cornwall")


def test_the_region_is_asked_for_where_it_matters():
    assert [bool(region_warnings(code)) for code in ("GB", "CH", "DE", "GB-ENG", "FR")] == [
        True,
        True,
        True,
        False,
        False,
    ]


def test_two_holidays_on_one_date_keep_their_own_names():
    found = public_holidays("DE", range(2007, 2010))
    assert found[date(2008, 5, 1)] == ["Ascension Day", "Labor Day"]
    assert one_name_a_day(found)[date(2008, 5, 1)] == one_name_a_day(found)[date(2009, 5, 21)] == "Ascension Day"
