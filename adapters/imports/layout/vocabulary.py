"""The words that an import knows, in English and German. Most of them are headings.

No sentence is understood. Before you add a word, look for a check of shape or scale in its place.
"""

import re
import unicodedata
from functools import lru_cache

from tailrace.adapters.imports.cells.sheet import InputCell, as_text


def _set(listed: str) -> frozenset[str]:
    return frozenset(folded(name) for name in listed.split(","))


def folded(cell: InputCell) -> str:
    return " ".join(unicodedata.normalize("NFKC", as_text(cell)).casefold().split())


@lru_cache(maxsize=2**12)
def words(text: str) -> tuple[str, ...]:
    """`ValueDate`, `value_date` and `Value-Date` all give value and date."""
    return tuple(re.findall(r"[^\W\d_]+", folded(re.sub("(?<=[a-z])(?=[A-Z])", " ", text))))


def phrase(text: str) -> str:
    return " ".join(words(text))


# Headings of the columns that are read.
OTHER_NAMES = {
    "member": _set("member id, clearing member, mitglied"),
    "group": _set("liquidation group, gruppe, liquidationsgruppe"),
    "amount": _set("betrag, einzahlung"),
    "price": _set("preis"),
    "loss": _set("verlust"),
    "margin": _set("margins, sicherheiten"),
    "auction": _set("auktion"),
    "scenario": _set("szenario"),
    "zone": _set("time zone, timezone, tz, zeitzone, utc offset, offset"),
}
# In a table of losses: headings of the column of accounts, and what the defaulter's own is called.
CLIENT_WORDS = _set("client, clients, customer, customers, kunde, kunden, kundenkonto, kundenname")
CLIENT = CLIENT_WORDS | {
    f"{who} {what}"
    for who in ("client", "customer")
    for what in ("id", "name", "no", "number", "account")
}
ACCOUNT = _set(
    """account, account id, account name, account no, account number, acct, sub account,
    subaccount, konto, unterkonto"""
)
OWN_ACCOUNT = _set(
    """-, own, own account, house, house account, proprietary, prop, principal, firm, member,
    defaulter, eigen, eigenkonto, eigengeschäft, eigenhandel"""
)
TIMES = _set(
    """at, date, datum, time, timestamp, as of, value date, stichtag,
    valuta, valutadatum, valutatag, wertstellung, wertstellungsdatum, value dt, payment date,
    date paid, paid on, paid at, zahlungsdatum, settlement date, effective date, effective from,
    valid from, gültig ab, as of date, business date, date time, datetime, date and time,
    time stamp, datum zeit, datum uhrzeit, zeitpunkt, zeitstempel, uhrzeit, zeit, time of day,
    bid time"""
)
# When it was written down, which serves if the table does not say when it took effect.
BOOKING_TIMES = _set(
    """booking date, book date, booking time, booked on, booked at, posting date, entry date,
    transaction date, buchungstag, buchungsdatum, buchungszeit, received on, received at,
    date received, time received, submitted at, submission time, eingangsdatum"""
)
# Of several references, the one that fits the earliest pattern is the payment's identity.
REFERENCES = [
    re.compile(pattern)
    for pattern in (
        r"\buetr\b",
        r"\b(?:bank|acct svcr) ?ref|^trn$|^(?:trans(?:a[ck]tions?|fer)|txn?|wire|payment|ft"
        r"|document|confirmation|booking|buchungs|auftrags|beleg|receipt|voucher|zahlungs"
        r"|vorgangs|instruction|message|entry|order)"
        r" ?(?:id|no|nr|number|nummer|ref\w*)$",
        r"end ?to ?end|^e e\b|^(?:beleg|fitid|transaction)$",
        r"(?:\bref|reference|referenz)(?: ?(?:no|nr|number|nummer|id))?$",
        r"^id$",
    )
]
NOT_A_REFERENCE = re.compile(r"mandat|member|mitglied|account|creditor|batch|sammler|call|abruf")
EMPTY = _set(", -, --, n/a, na, none, null")
NO_REFERENCE = EMPTY | _set("nonref, notprovided, not provided, keine, tbc, tbd, ?")

# Headings of the columns that qualify a row, and what must stand in them.
CURRENCY = _set("currency, ccy, currency code, curr, cur, whg, währung, waehrung")
SIGN = re.compile(
    r"sign|vorzeichen|direction|richtung|side|flow|cdt ?dbt ?ind|in out|s ?h|h ?s|d ?c|c ?d|dr ?cr"
    r"|cr ?dr|(soll haben|haben soll|debit credit|credit debit)( \w+)?"
)
CREDIT = _set(
    "+, 1, +1, h, haben, c, cr, crdt, credit, in, incoming, received, eingang, gutschrift"
)
STATUS = _set("status, state, zustand, buchungsstatus, zahlungsstatus, outcome, result, stage")
FINAL = _set(
    """ok, booked, book, posted, settled, cleared, paid, received, credited, complete, completed,
    done, executed, processed, confirmed, final, approved, accepted, valid, active, current, firm,
    submitted, gebucht, verbucht, bezahlt, eingegangen, ausgeführt, erledigt, bestätigt,
    freigegeben, endgültig, gültig, aktiv, acsc, accc"""
)
YES, NO = _set("yes, y, true, 1, x, ja, j, wahr"), _set("no, n, false, 0, nein, falsch")

# Words that take a payment back. They only ever refuse, so "not cancelled" is refused too.
TAKES_BACK = re.compile(
    r"cancel|annul|\bvoid|revers(ed|al)|reject|withdr[ae]w|storn|refund|recalled|bounced|returned"
    r"|rück(last|buch|zahl)|^(returns?|pending|unpaid|failed|outgoing|debits?|soll)( \w+)?$"
)

# Headings of the columns that are not read. A label's heading ends in one of its words.
LABEL = _set(
    """name, firma, company, firm, institution, counterparty, payer, sender, auftraggeber,
    beneficiary, empfänger, bank, iban, bic, lei, account, konto, id, no, nr, number, pos, row,
    line, index, batch, ref, reference, referenz, country, land, region, city, ort, address, branch,
    desk, team, department, contact, email, phone, by, user, trader, owner, rating, tier, segment,
    sector, agent, source, quelle, system, method, portfolio, product, period, month, year, default,
    auction, group, gruppe, channel, entity, version, mandatory, scenario"""
)
LABEL_ENDINGS = ("nummer", "name", "konto", "stelle", "member code", "bank code")
NOTE = _set(
    """note, notes, comment, comments, remark, remarks, text, description, details, memo, info,
    narrative, purpose, reason, remittance, notiz, kommentar, bemerkung, bemerkungen, anmerkung,
    hinweis, beschreibung, bezeichnung, buchungstext, verwendungszweck, zweck"""
)
DATE = _set("date, datum, day, tag")
MARGIN = _set("margin, margins, im, collateral, sicherheit, sicherheiten")
EARLIER = _set("previous, prev, prior, old, last, before, archive, backup, vormonat, vortag, alt")
COMPARISON = EARLIER | _set(
    """change, delta, difference, total, sum, summe, gesamt, share, anteil, balance, saldo,
    kontostand, mid, veränderung, differenz"""
)
OWED = _set("due, outstanding, remaining, called, demanded, required, requirement, limit, cap")

# Words that say nothing of a table's unit, its sign, or whether its rows stand.
PLAIN = FINAL | _set(
    """a, all, and, are, as, at, by, for, in, of, on, the, alle, am, der, des, für, und, vom, von,
    eur, euro, euros, amount, amounts, figures, values, betrag, beträge, total, details, data,
    report, list, summary, overview, statement, sheet, page, continued, prepared, printed, created,
    exported, source, bericht, übersicht, liste, stand, seite, erstellt, quelle, date, time, times,
    zone, zeiten, zeitzone, treasury, risk, desk, back, office, clearing, default, fund, house,
    member, members, general, direct, bank, banks, group, auction, unit, mitglieder, gruppe,
    payment, payments, incoming, credit, cash, wire, transfer, sepa, top, up, call, monthly,
    own, client, clients, new, neu, initial, swift, target, zahlung, zahlungen, einzahlung,
    einzahlungen, gutschrift, überweisung, beitrag, beiträge"""
)
