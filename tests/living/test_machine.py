from tests.living import machine


def test_a_seeded_minute_of_life_finds_no_disagreement(first_monday):
    machine.live(first_monday, 0, 5)
    assert machine.made["runs"] > 5
