from flows.reports.words import columns, top_ups
from planner.rule import Band, Rule
from planner.terms import Constraints

WHEN = ["At 07:00", "At 10:00", "At 12:00"]
FIRST = ((Band(0, 0, 24, True),), ())


def test_a_rule_that_is_a_table_is_given_in_full():
    packs = (Band(0, 3, 12, False), Band(4, 9, 6, False))
    rule = Rule((FIRST, ((), packs), ((), (Band(0, 0, 6, True),), ())), 1, Constraints(case_pack=6, max_orders=2))
    assert top_ups(rule, WHEN) == {
        2: ["At 10:00, with 3 or fewer left, order 12; with 4 to 9 left, order 6."],
        3: ["At 12:00, with no top-up so far, if sold out, order 6."],
    }
    assert [step.plain for step in rule.schedule()] == [True, False, False]


def test_a_lead_time_is_mentioned():
    rule = Rule((FIRST, ((Band(0, 5, 9, True),),), ((),)), 1, Constraints(lead_time=1))
    assert top_ups(rule, WHEN) == {2: ["At 10:00, with 5 or fewer left, top up to 9. It arrives at 12:00."]}


def test_terminal_tables_line_up_and_pass_no_control_characters():
    assert columns([["菠萝包", "1"], ["a\x1b[2J", "22"]]) == "菠萝包   1\na [2J   22"


def test_a_top_up_from_any_lower_stock_is_said_simply():
    rule = Rule((FIRST, ((Band(0, 8, 9, True),),)), 1, Constraints())
    assert top_ups(rule, WHEN[:2]) == {2: ["At 10:00, top up to 9."]}
