"""A state machine that lives in a two-store workspace, with the real planner, routes and commands.

    python -m tests.living.machine MINUTES [--seed N]

Each new action on a workspace is a move here. The clock stays within the opening hours, but for the nights.
"""

import argparse
import json
import os
import re
import shutil
import tempfile
import time
from collections import Counter
from datetime import date, timedelta
from functools import cache
from pathlib import Path
from unittest import mock

from hypothesis import HealthCheck, Phase, seed, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, invariant, precondition, rule, run_state_machine_as_test

from flows import nightly
from tests import servers
from tests.living import browser, checks
from tests.living.bakery import HISTORY, MONDAY, Bakery, day, trade
from tests.living.model import ITEMS, STORES, Model

LAST_DAY = day(12)  # no milk is old enough to expire by then
FIRST_COUNT = 40
MOVES = 30
WEEKDAYS = "monday tuesday wednesday thursday friday saturday sunday".split()
KILLED_IN = (
    "flows.nightly.write_plan",
    "flows.workspace.runs.record.store_plan",
    "flows.workspace.runs.hindsight.store_filed",
    "flows.workspace.runs.folders.point_latest",
)
stores, items, counts = st.sampled_from(STORES), st.sampled_from(ITEMS), st.integers(0, 60)
made = Counter()  # of moves and of runs, over all lives
days_ahead, picks = st.integers(0, 4), st.integers(0, 99)


def field(name):
    return name.casefold().replace(" ", "").encode().hex()


def first_monday(scratch):
    """The workspace from which every life starts."""
    shop = Bakery.made(scratch)
    for store in STORES:
        shop.form("/close", store=store, day=day(-1))({"Milk, left": str(FIRST_COUNT)})
    shop.night(MONDAY)
    return shop.root


class Living(RuleBasedStateMachine):
    start: Path
    outbox: servers.Outbox

    def __init__(self):
        super().__init__()
        self.scratch = tempfile.TemporaryDirectory()
        self.shop, self.model, self.open_forms = Bakery(Path(self.scratch.name)), Model(), []
        shutil.copytree(self.start, self.shop.root, symlinks=True)
        self.shop.at(MONDAY, "10:00")
        self.shop.outbox = self.outbox
        self.outbox.got.clear()
        for store in STORES:
            self.model.files[f"{store}.csv"] = store, trade(store, day(-HISTORY), HISTORY)
            self.model.left[store, "Milk", day(-1)] = FIRST_COUNT

    def teardown(self):
        self.scratch.cleanup()

    @invariant()
    def everything_agrees(self):
        made["moves"] += 1
        with mock.patch.object(self.shop, "page", cache(self.shop.page)):  # no check changes anything
            for check in checks.AFTER_EVERY_MOVE:
                check(self.shop, self.model)

    def name(self, original):
        return self.model.names[original]

    def plan(self):
        sent = []
        with (
            mock.patch("flows.workspace.runs.notices.targets", lambda workspace: ("a stand-in",)),
            mock.patch("flows.workspace.runs.notices._send", lambda urls, title, body, **more: sent.append(body)),
        ):
            self.shop.plan()
        made["runs"] += 1
        checks.the_notice_agrees_with_the_download(self.shop, self.model, sent[-1])
        checks.the_stock_adds_up(self.shop, self.model)
        assert "out of date" not in self.shop.page("/", kitchen=1)

    def next_morning(self):
        shop, model, today = self.shop, self.model, self.shop.today
        shop.at(today, "20:00")
        for store in STORES:
            if sales := trade(store, today, items=[item for item in ITEMS if not model.is_closed(store, item, today)]):
                model.files[name := f"{store} {today}.csv"] = store, sales
                shop.add(sales, store, name=name)
        shop.at(today + timedelta(1), "03:00")

    @precondition(lambda self: self.shop.today < LAST_DAY)
    @rule()
    def let_a_night_pass(self):
        self.next_morning()
        self.plan()
        self.shop.at(self.shop.today, "10:00")

    @precondition(lambda self: self.shop.today < LAST_DAY)
    @rule()
    def miss_a_night(self):
        self.next_morning()
        self.shop.at(self.shop.today, "10:00")

    @precondition(lambda self: self.shop.today < LAST_DAY)
    @rule(store=stores, left=counts, ahead=days_ahead)
    def live_a_whole_day(self, store, left, ahead):
        """So that days pass about as often as anything is typed."""
        self.count_a_round(store, left % 10)
        self.preorder(store, "Bun", ahead, 2)
        self.check_in_a_delivery(store, left if left % 2 else None, ahead % 3)
        self.everything_agrees()
        self.place_an_order(store, "send")
        self.everything_agrees()
        self.let_a_night_pass()

    @rule()
    def plan_again(self):
        self.plan()

    @rule(store=stores, back=st.integers(1, 5), more=st.integers(1, 9), lacks_tart=st.booleans())
    def correct_sales(self, store, back, more, lacks_tart):
        model, when = self.model, self.shop.today - timedelta(back)
        if all((store, item, when) in model.sold() for item in ("Bun", "Milk")):
            sales = trade(store, when, items=["Bun", "Milk"] if lacks_tart else ITEMS)
            sales[when, "Bun"][0] += more + 10 * len(model.files)  # so that no two files are the same
            page = self.shop.upload(sales, self.name(store), name := f"correction {len(model.files)}.csv")
            for _ in range(2):  # it may first ask whether it is a correction, and then shows what it replaces
                if "not used yet" in page.text:
                    page = browser.form_in(self.shop.web, page.text, page.url.path)(
                        overlap="replace", agreed="agreed" in page.text or None
                    )
            model.files[name] = store, sales

    @rule(pick=picks)
    def withdraw_a_correction(self, pick):
        model = self.model
        if names := [name for name in model.files if name.startswith("correction") and name not in model.withdrawn]:
            self.shop.run("withdraw", name := names[pick % len(names)])
            model.withdrawn.add(name)

    def save_change(self, send, key, total):
        """Gives whether the page took it."""
        store, item, when = key
        line = checks.schedule(self.shop, self.model).get(key)
        name = next(name for name in send.values if re.fullmatch(f"q-({send.item_field})-{when}", name))
        page = send({name: "" if total is None else str(total)})
        if page.status_code == 409:
            assert key in self.model.placed or self.model.has_come(key) or self.model.is_short(key)
            page = browser.answer(self.shop.web, page, "Correct it")
        elif page.status_code == 200:
            assert key not in self.model.placed or line["order_date"] == line["arrival_date"]
        if page.status_code != 200:
            return False
        self.model.put(self.model.shares, store, item, when, None)
        self.model.put(self.model.changes, store, item, when, total and total - float(line["preordered"]))
        self.model.placed.pop(key, None)
        assert (
            total is None
            or self.model.is_short(key)
            or float(checks.schedule(self.shop, self.model)[key]["quantity"]) == total
        )
        return True

    def week_form(self, store, item, when):
        """None where the week has no field for it."""
        send = self.shop.form("/", "/week", store=self.name(store))
        send.item_field = field(self.name(item))
        return send if f"q-{send.item_field}-{when}" in send.values and when >= self.shop.today else None

    @rule(store=stores, item=items, ahead=days_ahead, total=st.integers(200, 260))
    def change(self, store, item, ahead, total):
        when = self.shop.today + timedelta(ahead)
        if (send := self.week_form(store, item, when)) and float(send.shown(f"q-{send.item_field}-{when}")) != total:
            assert self.save_change(send, (store, item, when), total) or self.model.is_short((store, item, when))

    @rule(pick=picks)
    def undo_a_change(self, pick):
        if changes := sorted(self.model.merged(self.model.changes)):
            key = changes[pick % len(changes)]
            assert not (send := self.week_form(*key)) or self.save_change(send, key, None)

    @rule(store=stores, item=items, ahead=days_ahead, units=st.integers(1, 6))
    def preorder(self, store, item, ahead, units):
        when = self.shop.today + timedelta(ahead)
        page = self.shop.preorder(self.name(store), self.name(item), when, units)
        assert (page.status_code == 422) == (item == "Tart" and self.model.is_hidden)
        if page.status_code == 200:
            self.model.preorders.append((store, item, when, units))

    def press(self, label):
        """The first button on the calendar whose label is like this."""
        for month in dict.fromkeys(f"{each:%Y-%m}" for each in (self.shop.today, LAST_DAY)):
            send = self.shop.form("/calendar", month=month)
            if found := [each for each in send.labels if each and re.fullmatch(label, each)]:
                return send({found[0]: True})
        raise AssertionError(f"there is no button {label}")

    @rule(pick=picks)
    def cancel_a_preorder(self, pick):
        if coming := [order for order in self.model.preorders if order[2] >= self.shop.today]:
            store, item, when, units = order = coming[pick % len(coming)]
            self.press(f"Cancel {units} {self.name(item)}, {self.name(store)}, {when:%a} {when.day} {when:%b}")
            self.model.preorders.remove(order)

    @rule(store=stores, item=st.none() | items, ahead=days_ahead, days=st.integers(0, 2))
    def close(self, store, item, ahead, days):
        first = self.shop.today + timedelta(ahead)
        closure = store, item, first, first + timedelta(days)
        if sum(each[0] == store for each in self.model.closures) < 2 and closure[:3] not in [
            each[:3] for each in self.model.closures
        ]:
            self.shop.calendar("closed", *closure[2:], store=self.name(store), item=self.name(item) if item else "")
            self.model.closures.append(closure)

    @rule(pick=picks)
    def open_after_all(self, pick):
        if coming := [closure for closure in self.model.closures if closure[2] >= self.shop.today]:
            store, item, first, _ = closure = coming[pick % len(coming)]
            which = f"{self.name(item)}, " if item else ""
            self.press(f"Remove Closed, {which}{self.name(store)}, {first:%a} {first.day} {first:%b}")
            self.model.closures.remove(closure)

    @rule(original=st.sampled_from([*STORES, *ITEMS]), ending=st.sampled_from(["", "A", "B"]))
    def rename(self, original, ending):
        kind = "--store" if original in STORES else "--item"
        self.shop.run("rename", kind, self.name(original), original + ending)
        self.model.names[original] = original + ending

    def set_terms(self, item, **cells):
        page = self.shop.terms(self.name(item), **cells)
        if page.status_code == 409:
            page = browser.answer(self.shop.web, page, "still make")
        assert page.status_code == 200, browser.words(page.text)

    @rule()
    def merge_or_part(self):
        for item, when in [key for key in self.model.supply if key[0] == "Bun" and key[1] >= self.shop.today]:
            self.undo_shortage(item, when)
        model, before = self.model, checks.order_lines(self.shop, self.model)
        self.set_terms("Tart", same_as="" if model.is_merged else self.name("Bun"))
        model.is_merged = not model.is_merged
        model.placed = {key: units for key, units in model.placed.items() if key[1] == "Milk"}
        for key, line in checks.order_lines(self.shop, model).items() if model.is_merged else ():
            store, item, when = key
            unchanged = [its for each in ("Bun", "Tart") if (its := (store, each, when)) not in model.changes]
            if item == "Bun" and len(unchanged) == 1 and line["changed_to"] and line["state"] in ("due", "estimate"):
                share = float(line["changed_to"]) - float(line["preordered"]) - model.merged(model.changes)[key]
                if (own := before.get(unchanged[0])) and own["state"] in ("due", "estimate"):
                    # A pre-order that came after the plan may have rounded its own order up to a pack.
                    assert abs(share - float(own["recommended"]) + float(own["preordered"])) < 6 or model.is_hidden
                model.put(model.shares, store, item, when, None)
                model.shares[unchanged[0]] = share

    @rule()
    def hide_or_show(self):
        self.set_terms("Tart", hide=None if self.model.is_hidden else True)
        self.model.is_hidden = not self.model.is_hidden

    @rule(item=items, pack=st.sampled_from(["", "6"]), lead=st.sampled_from(["", "1", "2"]))
    def change_terms(self, item, pack, lead):
        self.set_terms(item, case_pack=pack, **({} if item == "Bun" else {"lead_days": lead}))

    def close_form(self, store, item):
        send = self.shop.form("/close", store=self.name(store))
        return send if f"{self.name(item)}, left" in send.labels else None

    @rule(store=stores, item=items, left=st.none() | counts, wasted=st.none() | st.integers(0, 5))
    def count(self, store, item, left, wasted):
        if send := self.close_form(store, item):
            typed = {"left": (self.model.left, left)} | (
                {"thrown away": (self.model.wasted, wasted)} if item == "Milk" else {}
            )
            page = send(
                {
                    f"{self.name(item)}, {what}": "" if units is None else str(units)
                    for what, (_, units) in typed.items()
                }
            )
            assert page.status_code == 200
            for entries, units in typed.values():
                if units != self.model.merged(entries).get((store, item, self.shop.today)):
                    self.model.put(entries, store, item, self.shop.today, units)

    @rule(store=stores, left=st.integers(0, 9))
    def count_a_round(self, store, left):
        send = self.shop.form("/counter", store=self.name(store))
        if (label := f"{self.name('Bun')}, left") in send.labels:
            page = send({label: str(left)})
            assert page.status_code == 200
            if "nothing that you type is recorded" not in page.text:
                self.model.rounds[store, self.shop.today] = left

    @rule(store=stores, back=st.integers(0, 2), units=counts)
    def receive(self, store, back, units):
        when = self.shop.today - timedelta(back)
        if when >= MONDAY and not any(key[0] == store and when in key for key in self.model.receipts):
            self.shop.take(stock=f"date,store,item,stocked\n{when},{self.name(store)},Milk,{units}\n")
            if (store, "Milk", when) not in checks.order_lines(self.shop, self.model) or when == self.shop.today:
                self.model.placed.pop((store, "Milk", when), None)
            self.model.came[store, "Milk", when] = units

    @rule(minimum=st.sampled_from(["", "25"]), fee=st.sampled_from(["", "3"]), days=st.sets(st.sampled_from(WEEKDAYS)))
    def change_a_suppliers_terms(self, minimum, fee, days):
        ticks = {f"order_days-{each}": "on" if each in days and len(days) > 3 else None for each in WEEKDAYS}
        assert (
            self.shop.form("/suppliers/edit", name="Dairy")(ticks, min_value=minimum, delivery_cost=fee).status_code
            == 200
        )

    def dairy_order(self, store, button):
        """The form of the first order that has this button, and the key of its line."""
        page = self.shop.page("/orders", store=self.name(store))
        for send in browser.forms_in(self.shop.web, page):
            if send.values.get("supplier") == "Dairy" and button in send.buttons:
                return send, (store, "Milk", date.fromisoformat(send.values["day"]))
        return None, None

    def confirmed(self, page, words):
        page = browser.answer(self.shop.web, page, words) if page.status_code == 409 else page
        assert page.status_code == 200, browser.words(page.text)

    @rule(store=stores, how=st.sampled_from(["send", "place", "kill"]))
    def place_an_order(self, store, how):
        send, key = self.dairy_order(store, "Mark as placed")
        if not send or not (units := float(checks.schedule(self.shop, self.model)[key]["quantity"])):
            return
        action = "place" if how == "place" else "send"
        if how == "kill":
            self.killed("smtplib.SMTP.quit", lambda: send(do=action, sure="1"))
        else:
            self.confirmed(send(do=action), "anyway")
        assert send(do=action, sure="1").status_code == 422
        assert float(checks.order_lines(self.shop, self.model)[key]["placed"]) == units
        if action == "send":
            self.model.mails += 1
            (row,) = browser.rows(next(self.outbox.got[-1].iter_attachments()).get_content())
            assert (row["item"], row["arrival_date"], float(row["quantity"])) == (self.name("Milk"), str(key[2]), units)

    @rule(store=stores)
    def take_an_order_back(self, store):
        send, key = self.dairy_order(store, "Take it back")
        if send:
            self.confirmed(send(do="take-back"), "Take it back")
            self.model.placed.pop(key, None)

    @rule(store=stores)
    def say_that_an_order_was_never_placed(self, store):
        send, key = self.dairy_order(store, "It was never placed")
        if send:
            assert send(do="never-placed").status_code == 200
            self.model.placed[key] = 0

    @rule(store=stores, came=st.none() | counts, late=st.integers(0, 2))
    def check_in_a_delivery(self, store, came, late):
        """With None, in one tap."""
        model, today = self.model, self.shop.today
        line = checks.schedule(self.shop, model).get((store, "Milk", today))
        due = {key: each[0] for key, each in model.receipts.items() if key[::2] == (store, today) and each[1] is None}
        if line and float(line["quantity"]) and not model.has_come((store, "Milk", today)):
            due[store, today, today] = float(line["quantity"])
        days = [today + timedelta(each) for each in range(3)]
        if not due or any((store, "Milk", each) in model.came for each in days):
            return
        if came is None:
            assert self.shop.form("/today", "/delivery", store=self.name(store))(do="as-ordered").status_code == 200
        else:
            (_, first, _), expected = min(due.items())
            ending, rest_on = f"{field(self.name('Milk'))}-{first}", late and came < expected and days[late]
            send = self.shop.form("/delivery", store=self.name(store), supplier="Dairy")
            assert send({f"came-{ending}": str(came), f"rest-{ending}": str(rest_on or "")}).status_code == 200
            model.receipts |= {(store, first, rest_on): (expected - came, None)} if rest_on else {}
        model.receipts |= {
            key: (units, units if came is None or key != min(due) else came) for key, units in due.items()
        }

    @rule(store=stores)
    def undo_a_check_in(self, store):
        model, today = self.model, self.shop.today
        checked = [key for key, each in model.receipts.items() if key[::2] == (store, today) and each[1] is not None]
        if checked and (store, "Milk", today) not in model.came:
            assert self.shop.form("/delivery", store=self.name(store), supplier="Dairy")(do="undo").status_code == 200
            for key in checked:
                expected = model.receipts[key][0]
                model.receipts = {
                    its: each for its, each in model.receipts.items() if its[:2] != key[:2] or its[2] < today
                }
                model.receipts |= {key: (expected, None)} if key[1] < today else {}

    @rule(store=stores, item=st.sampled_from(["Bun", "Milk"]), units=st.integers(1, 4))
    def note_waste(self, store, item, units):
        send = self.shop.form("/waste", store=self.name(store))
        if (label := f"{self.name(item)}, thrown away") in send.labels:
            for _ in range(2):
                self.confirmed(send({label: str(units)}), "It is right")
            self.model.noted.append((store, item, self.shop.today, units))

    @rule(pick=picks)
    def undo_some_waste(self, pick):
        if noted := [each for each in self.model.noted if each[2] == self.shop.today]:
            store, item, _, units = each = noted[pick % len(noted)]
            self.shop.form("/waste", store=self.name(store))({f"Undo {units} {self.name(item)}": True})
            self.model.noted.remove(each)

    @rule(store=stores)
    def mark_the_bake_as_made_or_not(self, store):
        if forms := browser.forms_in(self.shop.web, self.shop.page("/make", store=self.name(store))):
            is_made = "Undo" in forms[-1].buttons
            assert forms[-1](undo="1" if is_made else None).status_code == 200
            for item in ("Bun", "Tart") if is_made else ():
                self.model.placed.pop((store, item, self.shop.today), None)

    @rule(item=st.sampled_from(["Bun", "Milk"]), ahead=st.integers(0, 2), units=counts)
    def be_short(self, item, ahead, units):
        when = self.shop.today + timedelta(ahead)
        page = self.shop.web.post("/kitchen", data={"day": str(when), "item": self.name(item), "units": str(units)})
        if page.status_code == 200:
            self.model.supply[item, when] = units

    def undo_shortage(self, item, when):
        self.shop.form("/kitchen", day=when)({f"Undo {self.name(item)}": True})
        del self.model.supply[item, when]

    @rule(pick=picks)
    def have_enough_after_all(self, pick):
        if short := [key for key in self.model.supply if key[1] >= self.shop.today]:
            self.undo_shortage(*short[pick % len(short)])

    @rule(store=stores, is_close=st.booleans())
    def leave_a_form_open(self, store, is_close):
        when = self.shop.today + timedelta(0 if is_close else 2)
        if send := self.close_form(store, "Milk") if is_close else self.week_form(store, "Bun", when):
            send.label = f"{self.name('Milk')}, left"
            self.open_forms.append((send, store, when, is_close))

    @precondition(lambda self: self.open_forms)
    @rule(units=st.integers(61, 99), is_for_today=st.booleans())
    def submit_a_form_opened_earlier(self, units, is_for_today):
        (send, store, when, is_close), model, today = self.open_forms.pop(0), self.model, self.shop.today
        if not is_close:
            shown, line = (
                send.shown(f"q-{send.item_field}-{when}"),
                checks.schedule(self.shop, model).get((store, "Bun", when)),
            )
            was_taken = (
                self.save_change(send, (store, "Bun", when), 200 + units) if float(shown) != 200 + units else False
            )
            assert not was_taken or line["overridden"] == "false" or line["quantity"] in (shown, str(200 + units))
            return
        shown, page = send.shown(send.label), send({send.label: str(units)})
        if shown == str(units):
            return
        assert (page.status_code == 409) == (when != today)
        if when != today:
            when, shown = (today, "") if is_for_today else (when, shown)
            page = browser.answer(self.shop.web, page, f"{when:%a} {when.day} {when:%b}")
        is_unseen = str(model.left.get((store, "Milk", when), "")) not in (shown, str(units))
        assert (page.status_code == 422) == is_unseen
        if not is_unseen:
            model.left[store, "Milk", when] = units

    @rule(store=stores, pack=st.sampled_from(["", "4"]))
    def edit_during_a_run(self, store, pack):
        plan_cycle, edits = (
            nightly.plan_cycle,
            [lambda: (self.set_terms("Bun", case_pack=pack), self.preorder(store, "Milk", 2, 3))],
        )

        def meanwhile(*given):
            while edits:
                edits.pop()()
            return plan_cycle(*given)

        with mock.patch.object(nightly, "plan_cycle", meanwhile):
            self.plan()

    def killed(self, place, action):
        if not (child := os.fork()):
            try:
                with mock.patch(place, lambda *given: os._exit(9)):
                    action()
            finally:
                os._exit(1)
        assert os.waitstatus_to_exitcode(os.waitpid(child, 0)[1]) == 9

    @rule(place=st.sampled_from(KILLED_IN))
    def kill_a_run(self, place):
        before = checks.schedule(self.shop, self.model)
        self.killed(place, self.shop.plan)
        assert place.endswith("point_latest") or checks.schedule(self.shop, self.model) == before


def live(start, number, lives, *, shrink=False):
    phases = [Phase.generate, *[Phase.shrink] * shrink]
    how = settings(
        max_examples=lives,
        stateful_step_count=MOVES,
        deadline=None,
        database=None,
        phases=phases,
        suppress_health_check=list(HealthCheck),
    )
    with mock.patch.dict(os.environ), servers.smtp() as Living.outbox, tempfile.TemporaryDirectory() as scratch:
        shop = Bakery(Path(scratch))
        Living.start = shutil.copytree(start, shop.root, symlinks=True)
        shop.at(MONDAY, "07:00")
        shop.terms("Milk", supplier="Dairy")
        shop.form("/suppliers/edit", name="Dairy")(email="orders@dairy.example")
        shop.mail_through(Living.outbox.port)
        run_state_machine_as_test(seed(number)(Living), settings=how)


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("minutes", type=float)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--shrink", action="store_true", help="look for the shortest way to a fault, which is slow")
    options, began = parser.parse_args(), time.monotonic()
    with tempfile.TemporaryDirectory() as folder:
        root, number = first_monday(Path(folder)), options.seed
        while time.monotonic() - began < 60 * options.minutes:
            print(json.dumps({"seed": number, **made}), flush=True)
            live(root, number, 10, shrink=options.shrink)
            number += 1
    print(json.dumps({"minutes": round((time.monotonic() - began) / 60), **made}))
