"""The choices that Tailrace makes where the rulebook is silent or contradicts itself.

Explanations name the readings that they rest on. docs/supervisor/readings.md is made from here.
"""

from typing import NamedTuple


class Reading(NamedTuple):
    clause: str
    choice: str
    reason: str


READINGS: dict[str, Reading] = {
    "rounding": Reading(
        "3.2.2",
        "Each split is in whole cents and sums to its total. Spare cents go to the largest "
        "remainders, and ties go by id. A split over parties and groups keeps both sets of totals.",
        "The text gives ratios and no rounding. This way no cent is made or lost.",
    ),
    "contribution": Reading(
        "3.1.1",
        "A member has one pot. Its contribution is at most its bound: its highest requirement in "
        "the unclosed capped periods less what they have drawn, but no more than its current one. "
        "The rest is excess and is not realised. Excess and calls are worked out as if every "
        "default had been realised.",
        "The text does not say how accounts behave between defaults. If a top-up could be realised "
        "within the same period, the liability cap would not bind.",
    ),
    "fixed-at-termination": Reading(
        "3.2",
        "A termination fixes the rulebook version, the relevant groups, all requirements, the "
        "clearing agents and the margin totals. Until the default is settled, a lower requirement "
        "frees no excess and lowers no call, and a higher one adds nothing to what it may take.",
        "No one should escape a loss, or attract one, through a change made after the event.",
    ),
    "defaulter-pot": Reading(
        "3.2.1 (1), (2)",
        "All that a defaulter holds is contribution, with its own unused assessments and the "
        "income on its securities. The spill-over also takes its slices of groups that are not "
        "relevant, as does that of an agent's assessment. What is left at settlement is a "
        "recovery.",
        "The text names only the relevant groups, but the defaulter pays before anyone else does.",
    ),
    "netting": Reading(
        "3.2",
        "A group's net loss is its close-out loss less the defaulter's margin for it. Surpluses "
        "offset the other groups pro rata to their net losses.",
        "The fund secures what is left after close-out netting, which works across groups.",
    ),
    "spill-over": Reading(
        "3.2.1 (2), (4), (6), (8), (11), (12), (14)",
        "A spill-over is taken from the parties pro rata to their remainders, and goes to the "
        "groups pro rata to their open claims.",
        "The text says pro rata and names no basis for the groups. Only open claims never give a "
        "group more than it needs.",
    ),
    "dedicated-amount-basis": Reading(
        "3.2.1 (5)",
        "The Dedicated Amount is sliced by the margin of all groups. A fund opened with "
        "`dedicated_amount_basis: relevant_groups` follows the letter, here and in (16) (IV). "
        "With no margin totals, a house layer is unsliced and enters at its spill-over.",
        "The text divides by the relevant groups, but then (6) (ii) would always be empty. "
        "Paragraph (10) and circular 088/22 both count all groups.",
    ),
    "standard-remainder": Reading(
        "3.2.1 (11)",
        "Both (I) and (II) are taken, so survivors' slices of groups that are not relevant count "
        "as standard. The paragraph covers what is open after (10).",
        "Its `or` and its reference to (9) predate the SSITG; circular 088/22 has both parts.",
    ),
    "three-parts": Reading(
        "3.2.1 (7), (9), (13), (15)",
        "Senior is the winning hedging ratio. Junior is the greater of the DM fraction and the "
        "unremedied hedging ratio, but no more than what is not senior. The rest is standard. "
        "Assessments are junior by the DM fraction alone.",
        "The text does not say how the ratios combine. It excludes seniorised parts from (7), and "
        "names only DM auctions in (15).",
    ),
    "isa-direct": Reading(
        "3.2.1 (7) (iii), (8)",
        "An ISA Direct member ranks by its agent's conduct. In that agent's own default and in "
        "later ones, its contribution is wholly junior, and its assessments are not. It owes no "
        "more of them through a terminated agent, and what it delivered stays usable.",
        "The agent provides the money and does the bidding. Paragraph (15) names only non-bidders.",
    ),
    "indemnity": Reading(
        "3.2.1 (3) (ii)",
        "An indemnity is taken unsliced, and no later paragraph applies. The rest stays uncovered "
        "as a claim on the agent, which can pay after settlement too. If the agent is terminated "
        "later, its debt counts as paid, and joins its own net loss in that group. An agent that "
        "was terminated first indemnifies no one. At one instant, the order of booking decides.",
        "The words `(4) to (14)` date from when (14) was the last paragraph.",
    ),
    "missing-not": Reading(
        "3.2.1 (16) (ii)",
        "The paragraph takes the assessments of members that are not non-bidders.",
        "Item (ii) lacks the `not` that its heading and item (b) have.",
    ),
    "further-dedicated-amount": Reading(
        "3.2.1 (16) (IV), 3.3.2",
        "The house matches the members: in each group it adds the same fraction of its slice as "
        "they have delivered of their caps, used or not, and that amount is rounded down. The "
        "slices are of what earlier periods leave, cut as in paragraph 5, or without margin totals "
        "by the groups' requirements. What the period's earlier defaults take in the group, net of "
        "repayments, is taken off. A member that is no longer liable counts with its deliveries as "
        "its cap.",
        "The text gives the ratio but not its base, nor what a repayment does to the limit.",
    ),
    "advanced-ssitg": Reading(
        "3.1.3 (2)",
        "After `advance_ssitg`, paragraphs 10 and 12 run just before 5, 7 or 9 and keep their "
        "numbers.",
        "The text allows another order without naming one.",
    ),
    "reckoning": Reading(
        "3.2, 3.2.1",
        "Each unsettled default is worked out as of its termination, on today's facts: the "
        "paragraphs, then equity, then recoveries. An earlier termination is served first, "
        "realised or not. A member that fails later stays a survivor in it. Two that fail at one "
        "instant bear none of each other's loss, and are served in the order of booking.",
        "The claim on the survivors falls due at the termination. The house must not be able to "
        "choose who pays by when it books `realise`.",
    ),
    "stakes": Reading(
        "3.2.1, 3.2.2",
        "A survivor's stake is its pot at the termination, or now if that is more, less what "
        "earlier defaults take, and at most its bound. Shares follow the stakes, but no one pays "
        "more than it has. That limit is applied paragraph by paragraph, and pro rata over a "
        "paragraph's groups, and the others in the paragraph share the rest.",
        "Neither paying late nor a fall in value should move a member's share onto others.",
    ),
    "settlement": Reading(
        "3.2, 3.2.3",
        "A default is settled when it and all earlier ones are finalised, and its lines are then "
        "fixed. After that, a higher loss is met only by surplus, recoveries or equity. A lower "
        "one cancels uncovered loss, then repays equity, and the rest is a recovery.",
        "A default gets what earlier ones leave, so it cannot be final before them. 3.2.3 also "
        "repays a claim that is `otherwise discharged`.",
    ),
    "held-money": Reading(
        "3.2, 3.4.2",
        "Nothing that an unsettled default might need is paid out. So a leaver's pot can be held "
        "beyond its release date, although from that date it has no stake in a new default.",
        "The claim on that money fell due at the termination, and the loss can still rise.",
    ),
    "house-layers": Reading(
        "3.1.3, 3.2.3",
        "A house layer's size is the published one, plus the penalties paid since. Restoring the "
        "layer, or money that comes back to it, fills it up to that size. The rest is paid to the "
        "house once every default is settled. A default's stake is what earlier ones leave of the "
        "layer as it stood at the termination, up to its size then, plus later penalties. Until "
        "settlement, a non-default loss takes only what was put into the SSITG since the last "
        "termination.",
        "The text has one Dedicated Amount for a default, and RTS 153/2013 Article 36 (2) keeps a "
        "restored one for later defaults.",
    ),
    "securities-fetched": Reading(
        "3.2.1 (1), (2)",
        "What a defaulter's realised securities fetched changes its pot. After settlement, a fall "
        "is added to the claims of the groups that its money covered, on top of any later "
        "determination, and a rise is a recovery.",
        "The fund should bear the real shortfall, and settled lines never change.",
    ),
    "unpaid": Reading(
        "3.3.1",
        "`finalise` waits while an unpaid assessment would move a line by more than 2 cents, "
        "unless the demand is withdrawn. Such a call or penalty is only named. Under 2016, demands "
        "and unused assessments outlast the period's close until its defaults are settled.",
        "Only delivered money can be realised, so a late payer would otherwise leave its share to "
        "those who paid.",
    ),
    "reverse-order": Reading(
        "3.2.3",
        "Repayment reverses the order that was used, pro rata to unrepaid lines, and never reaches "
        "the defaulter's own money. The SSITG, the Further Dedicated Amount and an indemnity are "
        "repaid in their place. Uncovered loss comes before the lines until settlement, and after "
        "them from then on. In an indemnified default it always comes first.",
        "The list in 3.2.3 omits those three. While the claim is secured or an agent owes it, "
        "money repaid ahead of it would only be taken again.",
    ),
    "repaid-to": Reading(
        "3.2.3",
        "Repaid contributions return to the pot, and the house's layers are reinstated. "
        "Assessments count as unused until their period is closed. Once no default holds them, "
        "they, agents' money and money for a member that has left are paid out. Money for a member "
        "that has since defaulted joins its pot, or is a recovery in its settled default.",
        "The text says who is repaid and not into which account.",
    ),
    "agents-money": Reading(
        "3.2.3, 3.3.1 (2)",
        "An ISA Direct member's money is its agent's. The agent owes the member's calls and "
        "assessments, and gets what is paid out for it. While the agent is terminated, the member "
        "pays its own calls, and gets that money back first. In the member's own default, any "
        "surplus goes to the agent, up to all that the pot held or later receives. If the agent "
        "has itself defaulted, money that is due to it serves the agent's default. Should that "
        "money return to the default that it came from, it skips the lines that passed it on.",
        "3.2.3 repays the clearing agent. The estate should not gain by paying later than the pot "
        "was used, and money must not circle for ever.",
    ),
    "bids": Reading(
        "4.2 (2), 4.3.3",
        "The earlier of equal bids wins. A new bid replaces the last and takes its own time. A "
        "member terminated before the close neither wins nor is ranked. A hedging bid's spread is "
        "−(price a + price b). The DM auction rules apply to every group.",
        "These points are left to auction rules that are not among the published texts used here.",
    ),
    "residual": Reading(
        "4.2 (2) (viii)",
        "Residual units are shared in whole units, and the largest remainders are rounded up. "
        "Taking units wipes a member's missed units in that auction only. The house's own offer "
        "waits until all have answered the first, or until that time on the next business day.",
        "The text leaves the rounding to the house, and speaks of one auction at a time.",
    ),
    "mandatory": Reading(
        "4.3.3 (2), (4)",
        "A derived list leaves out a member whose licence has ended when the auction opens. "
        "Trading on the termination's own day counts only if it was recorded by the Termination "
        "Time. If a member and its Selected Auction Participant both bid, the worse bid counts.",
        "A trade is recorded by its day, and a penalty needs a duty that can be shown.",
    ),
    "penalty": Reading(
        "4.3.3 (5) (a)",
        "The share is the member's slice over all clearing members' and FCMs' slices at the "
        "termination, without excess and before any unsettled default takes from them, unless the "
        "unit gives `contributions`. A penalty is due in one business day.",
        "The text asks for contributions per currency, which the fund does not hold, and sets no "
        "date.",
    ),
    "cancelling": Reading(
        "4.3.2",
        "Cancelling an auction refunds its penalties, and trues up if someone is then overcharged. "
        "It is refused if a settled default would have charged otherwise without its ranks or "
        "penalties.",
        "The published texts have no cancellation. It should leave no trace in who pays.",
    ),
    "business-days": Reading(
        "3.3.1",
        "Business days are TARGET days less the fund's extra holidays, and dates are Berlin's. A "
        "termination within the period as extended so far extends it again. The fund counts as not "
        "realised when no survivor's money was taken.",
        "Business Day is defined in another document. 24 and 31 December are clearing days.",
    ),
    "liability-cap": Reading(
        "3.3.1",
        "The cap is twice the requirement at the period's start, per group. An agent's cap for its "
        "defaulted member is twice that member's. A demand is shared pro rata to unused caps, and "
        "excess becomes a delivered assessment at once. Survivors pay within one business day. "
        "What is still unpaid lapses at the debtor's termination, or when the period is over and "
        "done with.",
        "Paragraph (16) (IV) implies caps per group. The text's `Affected` member must mean the "
        "survivors.",
    ),
    "joiners": Reading(
        "3.3.1",
        "A member that joins during a capped period is liable for the defaults that begin after "
        "it has a requirement, by the one that the first of them fixes. Its assessments serve "
        "only those, and count only towards their Further Dedicated Amount.",
        "The text frees leavers and not joiners, and no one should pay for a default from before "
        "its time.",
    ),
    "replenishment": Reading(
        "3.3.1",
        "Closing a period calls each survivor's shortfall, leaving aside what a later period has "
        "drawn. Any money that reaches the pot, or a lower requirement, reduces the call.",
        "The duty is to replenish up to the requirement, not to pay a fixed sum.",
    ),
    "closing": Reading(
        "3.3.1, 3.4.2",
        "The house must close a period on the first day on which that is possible. Replenishment "
        "is due from that day, however late the close is booked. A leaver is exempt only if it "
        "had given notice by the period's end. If it trades after its last settlement, the "
        "settlement is void and the exemption ends.",
        "The duty arises `without undue delay`, and not when the house gets round to it.",
    ),
    "rulebook-2016": Reading(
        "6.2.1 of 2016",
        "A spill-over is shared by requirements again and again until it is spent, and by open "
        "claims if those are all zero. Paragraph 6 also takes, from each slice of a non-bidder, "
        "the part between that slice's DM fraction and its highest. Bids have three classes.",
        "The text does not say what happens to a share that a group cannot use, and takes any "
        "remainder of a non-bidder.",
    ),
    "securities": Reading(
        "3.1.2",
        "A pot's cash is used first. Then its securities are sold pro rata, at the values last "
        "given.",
        "The text does not say which assets are realised.",
    ),
    "investment-loss": Reading(
        "Clearing Conditions 3.4.6",
        "Shares and recoveries are booked in EUR at the loss's rate. A recovery lowers all shares "
        "alike, paid or not, and does not restore the house's EUR 50m.",
        "The text reduces the maximum by each own contribution and has no word of restoring it.",
    ),
    "reports": Reading(
        "4.1.3; CFTC 39.19 (c)(4)",
        "BaFin is to be informed within one business day. A fall in resources (pots, Dedicated "
        "Amount and SSITG) is measured from their highest level since the last quarter whose "
        "report has fallen due, or since the last fall was flagged. A day's falls are one duty, "
        "which another 25% opens again.",
        "4.1.3 sets no date. Measuring from the peak flags a fall early rather than late.",
    ),
    "minima": Reading(
        "RTS 153/2013 Article 36; Regulation 2023/840 Article 3",
        "Until the house states a layer's minimum, its published size stands in. The time to "
        "restore it runs from the notice, or until that is given, from the fall.",
        "The minima follow from the house's capital requirements, which the ledger does not have.",
    ),
    "termination-events": Reading(
        "4.2 (2) (iii) (a); 4.3.3 (2)",
        "A termination rests on all of the member's events that continue. A member whose event "
        "continues when an auction closes is neither classed nor fined in it.",
        "The definitions of a participant name no moment, and the duty to bid ends at the close.",
    ),
    "clients": Reading(
        "EMIR Article 48 (7); CFTC 39.16 (c)(2)(v), (vi)",
        "Each client's account nets on its own. Its shortfall adds to the defaulter's loss, where "
        "a surplus on the defaulter's own account offsets it. Its surplus offsets nothing, and is "
        "paid back once the default is settled. A ported account is no part of the default.",
        "The FCM Regulations, which have Eurex Clearing's exact order, are not among our texts.",
    ),
    "equity": Reading(
        "Circular 066/16, section 2",
        "The house's equity covers loss only when nothing more can be realised or demanded. Until "
        "settlement, the reckoning uses what it needs of all that was put up. A recovery repays "
        "equity after the lines and uncovered loss, or in an indemnified default before the lines. "
        "An indemnifying agent still owes what it covered, and on repaying it takes the house's "
        "place.",
        "The circular puts equity after the assessments, and 3.2.3 does not list it among those "
        "who are repaid.",
    ),
    "upgrade": Reading(
        "3.2",
        "A default that revision 1 or 2 finalised is settled, and is served first, beginning with "
        "what was put in after an open default's termination. One that they "
        "left open is reckoned from its termination. Released pots and settled defaulters' money "
        "are not called back. A repayment that was paid out is due again if a default needs it, "
        "and uncovered until then.",
        "No charge should move unseen, or depend on the day of an upgrade.",
    ),
    "earlier-revisions": Reading(
        "3.2.1",
        "An amount that revision 1 or 2 decided is explained from the workings that it recorded. "
        "Where their readings differed from these, the manual's page `Revisions` says how.",
        "An entry is always checked under the revision that decided it.",
    ),
}
