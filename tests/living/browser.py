"""Reading pages and posting their forms as a browser would, with no JavaScript."""

import csv
import io
import re
from html import unescape
from html.parser import HTMLParser


class Form:
    """A page's form, as it was when the page was opened. Fields go by label or name; True presses or ticks one."""

    def __init__(self, web, action):
        self.web, self.action, self.values, self.labels, self.buttons = web, action, {}, {}, []

    def shown(self, field):
        return self.values[self.labels.get(field, (field,))[0]]

    def __call__(self, typed=(), **named):
        values = dict(self.values)
        for field, text in (dict(typed) | named).items():
            name, own = self.labels.get(field, (field, "on"))
            values[name] = own if text is True else text
        return self.web.post(self.action, data={name: text for name, text in values.items() if text is not None})


class _Forms(HTMLParser):
    def __init__(self, web, html):
        super().__init__()
        self.web, self.forms, self.form, self.select, self.in_button = web, [], None, None, False
        self.feed(html)

    def handle_starttag(self, tag, attributes):
        own, form = dict(attributes), self.form
        if tag == "form" and own.get("method") == "post":
            self.forms.append(Form(self.web, own["action"]))
            self.form = self.forms[-1]
        elif form and tag == "select":
            self.select = own["name"]
        elif form and tag == "option" and self.select and ("selected" in own or self.select not in form.values):
            form.values[self.select] = own["value"]
        elif form and tag in ("input", "button"):
            self.in_button = tag == "button"
            if "name" in own:
                form.labels[own.get("aria-label")] = own["name"], own.get("value", "on")
            if tag == "input" and "name" in own and (own.get("type") not in ("checkbox", "radio") or "checked" in own):
                form.values[own["name"]] = own.get("value", "on" if own.get("type") == "checkbox" else "")

    def handle_data(self, data):
        if self.in_button:
            self.form.buttons.append(data)

    def handle_endtag(self, tag):
        self.in_button &= tag != "button"
        self.select = None if tag == "select" else self.select
        self.form = None if tag == "form" else self.form


def forms_in(web, html):
    return _Forms(web, html).forms


def form_in(web, html, action):
    return next(form for form in forms_in(web, html) if form.action.partition("?")[0] == action)


def answer(web, question, words):
    """Press the button of a question's page whose words hold these."""
    return next(form for form in forms_in(web, question.text) if words in " ".join(form.buttons))()


def rows(text):
    return list(csv.DictReader(io.StringIO(text)))


def words(html):
    return " ".join(unescape(re.sub(r"<[^>]+>", " ", html)).split())


def grid(html):
    """The week's quantities, by item and day."""
    heads = re.findall(r'<th scope="col"[^>]*>\w+ <span>(\d+)</span>', html)
    found = {}
    for item, cells in re.findall(r'<tr id="row-\w+"><th scope="row"><a [^>]*>(.*?)</a>.*?</th>(.*?)</tr>', html, re.S):
        for day, cell in zip(heads, re.findall(r"<td[^>]*>(.*?)</td>", cells, re.S), strict=True):
            if shown := re.search(r'value="([\d.]+)"|^\s*([\d.]+)', cell):
                found[unescape(item), int(day)] = float(shown[1] or shown[2])
    return found


def printed(html):
    """What a store's printed sheet says to make, and to order, by item; an order has its arrival's day of the month."""
    made, _, ordered = re.sub(r"<h3>Top-ups.*?</ul>", "", html, flags=re.S).partition("<h3>Order")
    lines = r"<li><span>([^<]*?) ?(?:<small>(.*?))?</span><b>([\d,.]+)[*?]*</b>"
    return (
        {unescape(item): float(units.replace(",", "")) for item, _, units in re.findall(lines, made)},
        {
            (unescape(item), int(said.split()[2])): float(units.replace(",", ""))
            for item, said, units in re.findall(lines, ordered)
        },
    )
