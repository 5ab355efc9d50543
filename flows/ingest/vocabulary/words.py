"""Words that shops use in headers and cells, in English, French, German and Spanish.

Lists are written as plain text, comma-separated, and compared after ``fold``.
"""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=8192)
def tokens(text: str) -> tuple[str, ...]:
    """The words of a text, in lower case and without accents: ``QtéVendue`` gives qte, vendue."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", text[:200]) if not unicodedata.combining(c))
    return tuple(re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold()))


def fold(text: str) -> str:
    """What spellings of a word share, whatever their case, accents, spacing and punctuation."""
    return "".join(tokens(text))


def phrases(text: str) -> tuple[str, ...]:
    """A comma-separated list, folded, in its order."""
    return tuple(fold(phrase) for phrase in text.split(","))


def _set(text: str) -> frozenset[str]:
    return frozenset(phrases(text))


# Within a role, an earlier header wins over a later one.
HEADERS = {
    "date": phrases("""
        date time, timestamp, date and time, date, sale date, sales date, date of sale, date sold, sold at, sold on,
        transaction date, order date, business date, trading date, invoice date, receipt date, created at, paid at,
        date de vente, date et heure, date heure, horodatage,
        datum, verkaufsdatum, belegdatum, zeitstempel,
        datum uhrzeit, zeitpunkt, fecha, fecha de venta, fecha y hora, fecha hora,
        business day, unix time, unix timestamp, epoch, created, ts, day, jour, tag, dia, ds,
        week, week starting, week commencing, week ending, semaine, woche, semana, month, mois, monat, mes, period"""),
    "time": phrases("""
        time, sale time, time of sale, time sold, transaction time, order time, time of day, hour, hour of day,
        heure, heure de vente, uhrzeit, zeit, stunde, hora, hora de venta"""),
    "item": phrases("""
        item name, product name, item, product, menu item, article name, article, product title, item description,
        product description, product detail, items, products, dish,
        libelle produit, libelle article, warenbezeichnung, plato,
        nom du produit, nom produit, nom de l'article, produit,
        designation, libelle, artikelname, artikelbezeichnung, produktname, artikel, produkt, bezeichnung, ware,
        nombre del producto, nombre del articulo, nombre producto, articulo, producto, description, beschreibung,
        descripcion, sku, item code, product code, item id, product id, item number, item no, stock code, plu,
        code article, code produit, artikelnummer, artikel nr, art nr, codigo de producto, barcode, ean, upc,
        unique id"""),
    "quantity": phrases("""
        net quantity, net qty, net items sold,
        quantity sold, qty sold, units sold, sold quantity, sold qty, quantity, qty,
        items sold, number sold, no sold, sales quantity, sales qty, unit sales, item quantity, item qty, order qty,
        transaction qty,        sold, units, pieces, pcs, demand, quantite vendue,
        qte vendue, quantite, qte, vendu, vendus, unites,
        verkaufte menge, verkaufsmenge, menge, anzahl, anz,
        stuck, stueck, stuckzahl, stk, verkauft, absatz,
        cantidad vendida, unidades vendidas, cantidad, cant, unidades, uds, vendido, vendidos, piezas,
        total quantity, total qty, total units, total sold, count, weight, kg, kilos, poids, gewicht"""),
    "store": phrases("""
        store name, store, shop name, shop, branch name, branch, location name, location, outlet, site, store id,
        shop id, branch id, location id, store code, store number, store no, store nbr, magasin, boutique,
        point de vente, succursale, etablissement, filiale, laden, geschaft, standort, tienda, sucursal, local,
        establecimiento"""),
    "price": phrases("""
        unit price, price per unit, price each, item price, selling price, sale price, sales price, sell price,
        retail price, price, prix unitaire, prix unitaire ttc, pu, pu ttc, prix de vente, prix, prix ttc,
        einzelpreis, stuckpreis, verkaufspreis, preis, precio unitario, precio de venta, precio, pvp"""),
    "total": phrases("""
        gross sales, line total, total price, gross price, net sales, net price, sales amount, total amount,
        total sales, sales value, revenue, turnover, takings, total, subtotal, amount, sales, value, total ttc,
        montant ttc, montant, prix total, chiffre d'affaires, ca, ventes, gesamtpreis, umsatz, betrag, gesamt, summe,
        ventas brutas, ventas netas, importe, importe total, monto, ingresos, ventas"""),
    "sold_out": phrases("""
        sold out, stock out, out of stock, ran out, is sold out, rupture, rupture de stock, epuise, ausverkauft,
        agotado"""),
    "left_over": phrases("""
        left over, left overs, left, unsold, remaining, stock left, invendu, invendus, reste, restant, rest,
        restbestand, ubrig, sobrante, sobrantes, sobras"""),
}
KNOWN_HEADERS = frozenset(header for headers in HEADERS.values() for header in headers)

# These may hold money or units; their values decide.
MONEY_OR_UNITS = _set("sales, amount, value, total, total sales, ventes, ventas, gesamt, summe")
# These may name the item or a person; they are taken only as a guess, when nothing else could be the item.
MAYBE_ITEM = _set("name, title, nom, nombre, concepto, code, codigo, id, ref, reference")
VARIANTS = _set("variant, variante, variation, price point name, variant title")
SOLD = _set("sold, qty, quantity, units, vendu, vendus, vendue, quantite, verkauft, menge, vendido, vendidos, cantidad")

_NOT_SOLD = _set("""
    price, cost, amount, value, by, on, at, out, id, type, per, refund, refunded, returned, void, voided, stock, hand,
    left, waste, wasted, baked, made, received, modifier, prix, preis, precio""")

# A header with any of these words is not a product and not its quantity.
_NEVER_PRODUCT = _set("""
    total, totals, subtotal, average, avg, revenue, turnover, takings, price, cost, costs, profit, margin, tax,
    vat, discount, discounts, payment, eur, usd, gbp, chf, prix, montant, tva, ttc, remise, recette, recettes, umsatz,
    preis, betrag, summe, gesamt, mwst, rabatt, einnahmen, precio, importe, iva, descuento, ingresos,
    temp, temperature, temperatur, temperatura, tmax, tmin, weather, meteo, wetter, clima, rainfall, precipitation,
    precipitations, precip, prec, humidity, humid, niederschlag, weekday, wochentag, dow,
    customer, customers, client, clients, cliente, clientes, kunde, kunden, kundenname, staff, employee, cashier,
    server, waiter, clerk, operator, user, salesperson, buyer, vendeur, vendeuse, serveur, caissier, mitarbeiter,
    kassierer, verkaufer, bediener, cajero, empleado, vendedor, camarero, mesero, email, phone, address, billing,
    shipping, id, receipt, ticket, transaction, transactions, invoice, unnamed, index,
    note, notes, comment, comments, remarks, commentaire, bemerkung, notiz, comentario, notas, category, categorie,
    kategorie, categoria, warengruppe, recaudacion, facturacion, ganancia, encaissements, benefice""")
# A header made of these words alone is not a product either, though "Snow cone" and "Table water" are.
_NOT_PRODUCT_ALONE = _set("""
    day, days, of, the, week, weekend, month, year, quarter, season, date, time, zone, hour, is, no, nr, num, number,
    n, name, first, last, holiday, holidays, public, school, bank, event, promo, promotion, open, closed, rain, snow,
    sun, sunshine, sunny, wind, speed, cloud, clouds, cover, hours, mm, cm, c, f, h, max, min, mean, high, low, degrees,
    cash, card, tips, tip, sales, gross, net, amount, value, income, money, daily, all, order, orders, table, till,
    register, row, line, check, covers, footfall, visitors, type, status, channel, currency, unit, method, group,
    sum, by, served, entered, seller, guest, guests, dur, duration, feels, like, uv, pressure, avg,
    shift, pos, position, paid, on, onpromotion,
    stock, waste, wasted, baked, made, produced, delivered, ordered, refund, refunds, refunded, returns,
    jour, de, la, du, semaine, mois, annee, ferie, vacances, pluie, soleil, vent, ca, ht, ventes, caisse, especes,
    numero, commande, chiffre, d, affaires, tag, woche, kw, monat, jahr, feiertag, ferien, regen, sonne, sonnenstunden,
    bon, beleg, bonnummer, belegnummer, kasse, tisch, netto, brutto, dia, semana, mes, ano, festivo, lluvia, sol,
    couverts, gedecke, gaste, personen, besucher, comensales, pax, visiteurs, visitas,
    viento, tiempo, ventas, caja, efectivo, tarjeta, mesa, pedido, recibo""")
# German joins its words, so that only the end of "Tageseinnahmen" gives it away.
_MEASURE_ENDINGS = ("umsatz", "einnahmen", "erlos", "betrag", "summe", "preis", "kosten", "temperatur", "kunden")
_OTHER_COUNTS = _set("""
    waste, wasted, left, leftover, unsold, baked, made, produced, delivered, ordered, stock, returned, returns,
    invendu, invendus, perte, pertes, reste, retoure, rest, geliefert, bestand, merma, sobrante, sobras""")
_MONEY_OR_WEATHER_SIGN = re.compile(r"[$€£¥₹₩°℃%](?!\s?\d)(?<!\d.)")

_TOTAL = _set("""
    total, totals, subtotal, subtotals, average, avg, totaux, somme, moyenne, summe, gesamt, gesamtsumme,
    zwischensumme, tagessumme, wochensumme, monatssumme, gesamtergebnis, ergebnis, insgesamt, durchschnitt, totales,
    suma, promedio, 合计, 总计, 小计, 合計""")
_EVERYTHING = _set("""
    all items, all products, tous les articles, tous les produits, alle artikel, alle produkte, todos los articulos,
    todos los productos""")
_BESIDE_TOTAL = _set("""
    grand, sub, sous, general, daily, weekly, monthly, day, week, month, year, for, of, the, all, items, sales, units,
    du, de, del, la, jour, journee, semaine, mois, tag, woche, monat, dia, diario, semana, mes""")

YES = _set("true, yes, y, t, x, oui, vrai, ja, j, wahr, si, verdadero") | set(HEADERS["sold_out"])
NO = _set("false, no, n, f, non, faux, nein, falsch, falso, in stock")
CLOSED = _set("closed, holiday, ferme, ferie, geschlossen, ruhetag, feiertag, cerrado, festivo")
UNKNOWN = _set("n/a, nan, null, none")

MONTHS = {
    name: number
    for number, names in enumerate(
        (
            "january, jan, janvier, janv, januar, janner, enero, ene",
            "february, feb, fevrier, fevr, fev, februar, febrero",
            "march, mar, mars, marz, maerz, mrz, marzo",
            "april, apr, avril, avr, abril, abr",
            "may, mai, mayo",
            "june, jun, juin, juni, junio",
            "july, jul, juillet, juil, juli, julio",
            "august, aug, aout, agosto, ago",
            "september, sep, sept, septembre, septiembre, setiembre",
            "october, oct, octobre, oktober, okt, octubre",
            "november, nov, novembre, noviembre",
            "december, dec, decembre, dezember, dez, diciembre, dic",
        ),
        start=1,
    )
    for name in phrases(names)
}
WEEKDAYS = _set("""
    monday, tuesday, wednesday, thursday, friday, saturday, sunday, mon, tue, tues, wed, thu, thur, thurs, fri, sat,
    sun, lundi, mardi, mercredi, jeudi, vendredi, samedi, dimanche, lun, mar, mer, jeu, ven, sam, dim, montag,
    dienstag, mittwoch, donnerstag, freitag, samstag, sonntag, mo, di, mi, do, fr, sa, so, lunes, martes, miercoles,
    jueves, viernes, sabado, domingo, mie, jue, vie, sab, dom""")


def header_keys(header: str) -> tuple[str, str]:
    """A header folded whole, and without a unit in brackets: ``Qty (kg)`` is also ``qty``."""
    return fold(header), fold(re.sub(r"[(\[].*?[)\]]", "", header))


def is_known(header: str) -> bool:
    """Whether a cell is the usual header of some role."""
    return not KNOWN_HEADERS.isdisjoint(header_keys(header))


def speaks_of_units_sold(header: str) -> bool:
    """Whether a header has a word such as "qty", and none that makes it a price, a stock level or the like."""
    found = set(tokens(header))
    return bool(found & SOLD) and not found & _NOT_SOLD and not _MONEY_OR_WEATHER_SIGN.search(header)


def is_not_product(header: str) -> bool:
    """Whether a header speaks of money, weather, the calendar, people or paperwork."""
    found = [word for word in tokens(header) if not word.isdigit()]
    return (
        header.strip() == "#"
        or bool(_MONEY_OR_WEATHER_SIGN.search(header))
        or found[-1:] == ["by"]  # sold by, served by
        or not _NEVER_PRODUCT.isdisjoint(found)
        or any(word.endswith(_MEASURE_ENDINGS) for word in found)
        or (len("".join(found)) > 1 and _NOT_PRODUCT_ALONE.issuperset(found))
    )


def product_in(header: str) -> str:
    """A header folded, without words for what was counted: "bun" for ``Bun sold`` and for ``Bun waste``."""
    return "".join(word for word in tokens(header) if word not in SOLD and word not in _OTHER_COUNTS)


def other_count_of(header: str) -> str:
    """The product of a header such as ``Bun waste``, which counts something other than sales; else ""."""
    return "" if _OTHER_COUNTS.isdisjoint(tokens(header)) else product_in(header)


def mentions_total(text: str) -> bool:
    """Whether a text has a word such as "total" in it."""
    found = tokens(text)
    return not _TOTAL.isdisjoint(found) or found[:1] == ("sum",) or "".join(found) in _EVERYTHING  # but not dim sum


def total_of(text: str) -> str | None:
    """What a label totals, folded: "" for ``Daily total``, "bun" for ``Bun Total``, None if it is no total."""
    if not mentions_total(text):
        return None
    if fold(text) in _EVERYTHING:
        return ""
    rest = [word for word in tokens(text) if word not in _TOTAL and word != "sum"]
    if len(rest) == 1 and rest[0].isdigit() and len(rest[0]) != 4:  # "Total 2%" is a yoghurt, "Total 2025" is not
        return None
    generic = all(word in _BESIDE_TOTAL or word in MONTHS or word in WEEKDAYS or word.isdigit() for word in rest)
    return "" if generic else "".join(rest)


def is_measure_word(word: str) -> bool:
    """Whether a folded word could stand in a label such as "Max temp" or "Daily revenue"."""
    return word in _NEVER_PRODUCT or word in _NOT_PRODUCT_ALONE or word.endswith(_MEASURE_ENDINGS)
