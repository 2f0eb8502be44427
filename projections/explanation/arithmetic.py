"""A realised line's arithmetic in words, read from what the realisation recorded.

The words name no party but the line's own, so they can be shown to it. Unless they are to be
`exact`, they also leave out the totals of a paragraph that was used up, which its charge does not
need.
"""

from collections import Counter
from collections.abc import Iterable, Iterator

from tailrace.domain.aggregates.default_case import DefaultCase
from tailrace.domain.aggregates.state import State
from tailrace.domain.events.default import Realised, Reckoned
from tailrace.domain.rules.rulebook import rulebook_of
from tailrace.domain.values import accounts
from tailrace.domain.values.lines import Line, net, totals
from tailrace.domain.values.money import ByGroup, Cents
from tailrace.domain.values.priority import CONTRIBUTION_LAYERS, Layer
from tailrace.domain.values.prorata import split, without_zeros
from tailrace.domain.values.ranks import STANDARD
from tailrace.domain.values.stakes import UNSLICED, Means, Stake, Working
from tailrace.projections.auction import fraction, ratios, shortcomings, why

_BROUGHT = {
    "defaulter": "The defaulter holds {}.",
    "agent": "The clearing agent has provided {}.",
    "dedicated_amount": "The Dedicated Amount stands at {}.",
    "ssitg": "The SSITG stands at {}.",
    "assessments": "The member's unused assessments in the relevant groups are {}.",
}
_READINGS = {
    "defaulter": ["defaulter-pot"],
    "agent": ["defaulter-pot"],
    "dedicated_amount": ["dedicated-amount-basis"],
    "ssitg": [],
    "contribution": ["contribution"],
    "assessments": ["liability-cap", "missing-not"],
    "further": ["further-dedicated-amount", "dedicated-amount-basis"],
}


def n(cents: Cents) -> str:
    whole, rest = divmod(abs(cents), 100)
    return f"{'-' * (cents < 0)}{whole:,}.{rest:02}"


def share(total: Cents, part: Cents, whole: Cents, booked: Cents) -> str:
    """total × part ÷ whole, and how it was rounded if it had to be."""
    formula = f"{n(total)} × {n(part)} ÷ {n(whole)}"
    if total * part == booked * whole:
        return f"{formula} = {n(booked)}"
    whole_cents, rest = divmod(total * part * 10_000 // whole, 10_000)
    direction = "up" if booked * whole > total * part else "down"
    return f"{formula} = {n(whole_cents)}{rest:04d}…, rounded {direction} to {n(booked)}"


def taken_earlier(event: Reckoned, of: Iterable[str]) -> dict[str, Cents]:
    """What each earlier default takes from some accounts."""
    names = list(of)
    taken = {name: sum(its.get(a, 0) for a in names) for name, its in event.earlier.items()}
    return without_zeros(taken)


class Arithmetic:
    def __init__(
        self,
        state: State,
        case: DefaultCase,
        realised: Realised | Reckoned,
        revision: int,
        exact: bool,
    ) -> None:
        self._state, self._case, self._realised, self._exact = state, case, realised, exact
        self._revision, self._put_in, self._due_again = revision, dict[str, Cents](), {}
        self.lines = realised.lines  # With what is due again, as the paragraphs had them.
        if isinstance(realised, Reckoned):
            self._limits, self._capped = realised.limits, realised.capped
            self.auctions = case.grounds.auctions if case.grounds else []
            self._due_again = totals(realised.due_again)
            self.lines = net(realised.lines + realised.due_again)
        else:
            then = case.rounds.by_number[realised.round]
            self._limits, self._capped, self.auctions = then.limits, then.capped, then.auctions
            self._put_in = then.house_put_in if revision > 1 else {}
        self._workings = {working.paragraph: working for working in realised.workings}
        self._paragraphs_with_limits = {
            line.paragraph
            for line in self.lines + self._capped
            if case.account(line) in self._limits
        }
        self._stakes = {(s.party, layer): s for s in realised.stakes for layer in s.parts}
        # Summed once, since every line of a paragraph quotes them.
        self._pools = {w.paragraph: sum(w.available.values()) for w in realised.workings}
        self._from_party: Counter[tuple[int, str]] = Counter()
        for line in self.lines:
            self._from_party[line.paragraph, line.party] += line.amount

    def steps(self, line: Line) -> list[str]:
        step = self._case.step(line.paragraph)
        stake, working = self._stakes[line.party, step.layer], self._workings[line.paragraph]
        taking = self._spill_over if step.spills else self._slice
        steps = [
            *self._served_first(stake, line),
            *self._brought(stake, line),
            *self._held_to(stake, line),
            *taking(stake, step.layer, working, line),
        ]
        if due := self._due_again.get(line[:3]):
            steps.append(f"{n(due)} of that was repaid and paid out. It is due again.")
        return steps

    def amount(self, line: Line) -> Cents:
        return line.amount - self._due_again.get(line[:3], 0)

    def readings(self, line: Line) -> list[str]:
        case, step = self._case, self._case.step(line.paragraph)
        ranks = self._realised.ranks.get(line.party, {}).values()
        applies = {
            "spill-over": step.spills,
            "standard-remainder": step.spills and step.layer is Layer.STANDARD,
            "three-parts": bool(ranks),
            "bids": any(rank.mandatory_units or rank.minimum_units for rank in ranks),
            "isa-direct": any(rank.agent_terminated for rank in ranks),
            "indemnity": case.indemnified and step.layer is Layer.AGENT,
            "advanced-ssitg": self._realised.order != sorted(self._realised.order),
            "reckoning": isinstance(self._realised, Reckoned),
            "earlier-revisions": self._revision < 3,
            "stakes": self._revision >= 3 and line.paragraph in self._paragraphs_with_limits,
            "house-layers": self._revision > 1 and case.account(line) in accounts.HOUSE_LAYERS,
            "rulebook-2016": step.spills and rulebook_of(case).spills_by_requirement,
        }
        of_source = _READINGS[self._stakes[line.party, step.layer].source]
        return ["fixed-at-termination", *of_source, *filter(applies.get, applies), "rounding"]

    def _served_first(self, stake: Stake, line: Line) -> Iterator[str]:
        if not isinstance(self._realised, Reckoned):
            return
        if taken := taken_earlier(self._realised, [self._case.account(line)]):
            each = ", ".join(f"{name} takes {n(amount)}" for name, amount in taken.items())
            yield f"Earlier defaults are served first. Of this money, {each}."
        if stake.source == "agent" and (owed := self._realised.passed_on):
            yield f"The agent is terminated. The {n(owed)} that it still owes counts as provided."

    def _brought(self, stake: Stake, line: Line) -> Iterator[str]:
        means = self._means(line)
        if stake.source == "further":
            terms = self._realised.further[line.group]
            margins = self._case.further_weights(self._realised.claims)
            basis = (
                "margin"
                if any(self._case.dedicated_weights(self._realised.claims).values())
                else "requirements"
            )
            yield (
                f"The house matches assessments: {n(terms.at_start)} left at the period's start × "
                f"{basis} of {n(margins[line.group])} ÷ {n(sum(margins.values()))} × "
                f"{n(terms.delivered)} delivered ÷ {n(terms.caps)} of caps − {n(terms.used)} used "
                f"= {n(terms.available)}."
            )
        elif stake.source == "contribution":
            required = self._case.requirement_of(stake.party)
            most = means.bound if means else required - stake.drawn
            basis = f"its requirement of {n(required)}"
            if most > required - stake.drawn and most < required:
                basis = f"the {n(most + stake.drawn)} that an earlier default required of it"
            if stake.drawn and most < required:
                basis += f" − {n(stake.drawn)} already drawn"
            holds = "held" if self._case.account(line) in self._limits else "holds"
            short = f"all that it {holds}, short of " if stake.amount < most else ""
            yield f"Its contribution is {n(stake.amount)}: {short}{basis}."
        else:
            yield _BROUGHT[stake.source].format(n(stake.amount))
        if stake.earlier:
            yield (
                f"This default had taken {n(stake.earlier)} for good. That is added before "
                "slicing, and then taken off the parts that it came from."
            )

    def _held_to(self, stake: Stake, line: Line) -> Iterator[str]:
        """Why the stake is not simply what the account holds."""
        account, means = self._case.account(line), self._means(line)
        put_in = self._put_in.get(account, 0)
        if means and account in accounts.HOUSE_LAYERS:
            if penalties := stake.amount - min(means.had, means.bound):
                yield f"That counts {n(penalties)} of penalties since the termination, net."
            put_in = means.has - means.had - penalties
            if means.had > means.bound:
                yield f"It counts for no more than its size at the termination, {n(means.bound)}."
        elif means and means.had < means.has:
            yield f"It had {n(means.had)} at the termination. What it has paid since counts too."
        if put_in > 0:
            yield (
                f"That leaves out the {n(put_in)} that the house has put in since the "
                "termination, which serves only later ones."
            )
        if (limit := self._limits.get(account)) is not None:
            yield f"A fall since then lowers no share. But it can now pay only {n(limit)} in all."

    def _means(self, line: Line) -> Means | None:
        if isinstance(self._realised, Reckoned) and line.party != self._case.member:
            return self._realised.means.get(self._case.account(line))
        return None

    def _cut_short(self, line: Line, group: str | None) -> list[Line]:
        """The lines that a limit has capped in this line's paragraph, in one group or in all."""
        return [
            c for c in self._capped if c.paragraph == line.paragraph and group in (None, c.group)
        ]

    def _weights(self, stake: Stake) -> tuple[str, ByGroup]:
        if stake.source == "dedicated_amount":
            return "margin totals", self._case.dedicated_weights(self._realised.claims)
        if stake.source == "ssitg":
            return "margin totals", self._case.margins
        if stake.source in ("assessments", "further") or (
            stake.source == "agent" and self._case.indemnified
        ):
            return "", {}
        return "requirement", self._case.requirements.get(stake.party, {})

    def _slice(self, stake: Stake, layer: Layer, working: Working, line: Line) -> Iterator[str]:
        group = line.group
        part = stake.parts[layer][group]
        basis, weights = self._weights(stake)
        if weights:
            base, whole = stake.amount + stake.earlier, sum(weights.values())
            sliced = split(base, weights).get(group, 0)
            yield f"Its slice in {group}, by {basis}: {share(base, weights[group], whole, sliced)}."
        rank = self._realised.ranks.get(line.party, {}).get(group, STANDARD)
        if layer in CONTRIBUTION_LAYERS:
            auctions = self.auctions
            reason = why(rank, shortcomings(self._state, auctions, line.party, group, self._exact))
            junior, standard, senior = ratios(rank, self._exact)
            yield (
                f"It ranks {junior} junior, {standard} standard and {senior} senior: {reason}. "
                f"Its {layer} part is {n(part)}."
            )
        elif stake.source == "assessments":
            dm_fraction = fraction(rank.dm_fraction, self._exact)
            yield f"Its DM fraction in {group} is {dm_fraction}, which puts {n(part)} here."
        taken, available = working.taken[group], working.available[group]
        if taken == available and not self._exact:
            yield f"{group} takes all that this paragraph has, so all of its {n(line.amount)}."
            return
        yield (
            f"{group} still needs {n(working.open_claims[group])} and this paragraph has "
            f"{n(available)} for it, so it takes {n(taken)}."
        )
        if capped := self._cut_short(line, group):
            if line in capped:
                yield f"Its share is more than it can still pay, and is cut to {n(line.amount)}."
                return
            paid = sum(other.amount for other in capped)
            taken -= paid
            available -= sum(self._stakes[c.party, layer].parts[layer][group] for c in capped)
            yield f"Those who cannot pay their share pay {n(paid)}. The others share {n(taken)}."
        if part != available:
            yield f"Its share (3.2.2 (b)): {share(taken, part, available, line.amount)}."

    def _spill_over(
        self, stake: Stake, layer: Layer, working: Working, line: Line
    ) -> Iterator[str]:
        parts = stake.parts[layer]
        remainder, pool = working.available[line.party], self._pools[line.paragraph]
        taken, needed = sum(working.taken.values()), sum(working.open_claims.values())
        listed = " + ".join(
            f"{n(part)} ({'unsliced' if group == UNSLICED else group})"
            for group, part in parts.items()
        )
        used = sum(parts.values()) - remainder
        yield f"Its remainder in this layer: {listed} − {n(used)} already taken = {n(remainder)}."
        from_party = self._from_party[line.paragraph, line.party]
        if taken == pool and not self._exact:
            yield "All remainders spill over, and go to the groups that are still short."
            yield f"Of its {n(from_party)}, {n(line.amount)} goes to {line.group}."
            return
        yield f"All remainders are {n(pool)} and {n(needed)} is open, so {n(taken)} spills over."
        if capped := self._cut_short(line, None):
            paid = sum(other.amount for other in capped)
            if line in capped:
                yield f"Its share is more than it can still pay, and is cut to {n(from_party)}."
            else:
                pool -= sum(working.available[party] for party in {c.party for c in capped})
                yield f"Those who cannot pay their share pay {n(paid)}. The others share the rest."
                yield f"Its share: {share(taken - paid, remainder, pool, from_party)}."
            if from_party != line.amount:
                yield f"Of that, {n(line.amount)} goes to {line.group}."
            return
        if remainder != pool:
            yield f"Its share: {share(taken, remainder, pool, from_party)}."
        to_group = working.taken[line.group]
        if to_group == taken:
            return
        if working.weights is None:
            claim = working.open_claims[line.group]
            yield f"{line.group} gets, by open claims: {share(taken, claim, needed, to_group)}."
        else:
            weights = ", ".join(f"{g} {n(working.weights.get(g, 0))}" for g in working.taken)
            yield f"{line.group} gets {n(to_group)}, by the weights {weights}, up to its claim."
        if from_party != taken:
            yield f"Its part of that: {share(from_party, to_group, taken, line.amount)}."
