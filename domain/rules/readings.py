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
        "A member has one pot. Its contribution is the lesser of the pot and its requirement "
        "less what is drawn; the rest is excess and is not realised. Drawn money counts until "
        "its capped period is closed.",
        "The text does not say how accounts behave between defaults. If a top-up could be realised "
        "within the same period, the liability cap would not bind.",
    ),
    "fixed-at-termination": Reading(
        "3.2",
        "A termination fixes the rulebook version, the relevant groups, all requirements and the "
        "margin totals. Until the default is finalised, a lower requirement frees no excess, and a "
        "higher one adds nothing to what the default may take.",
        "No one should escape a loss, or attract one, through a change made after the event.",
    ),
    "defaulter-pot": Reading(
        "3.2.1 (1), (2)",
        "All that a defaulter holds is contribution, with its own unused assessments. The "
        "spill-over also takes its slices of groups that are not relevant, as does that of an "
        "agent's assessment. What is left at finalisation is a recovery.",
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
        "An ISA Direct member ranks by its agent's conduct. Once the agent is terminated it is "
        "wholly junior in every default, owes no more assessments, and what it delivered stays "
        "usable.",
        "The agent provides the money and does the bidding.",
    ),
    "indemnity": Reading(
        "3.2.1 (3) (ii)",
        "An indemnity is taken unsliced, and no later paragraph applies. The rest stays uncovered "
        "as a claim on the agent, which can pay after finalisation too. An agent that was "
        "terminated before its member indemnifies no one.",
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
        "they have delivered of their caps, and that amount is rounded down. The slices are of "
        "what was left of the Further Dedicated Amount at the period's start, cut as in paragraph "
        "5. What the period has already used in the group, net of repayments, is taken off. The "
        "members that count are those liable at the realisation, and any leaver that was assessed "
        "before it settled.",
        "The text gives the ratio but not its base, nor what a repayment does to the limit.",
    ),
    "advanced-ssitg": Reading(
        "3.1.3 (2)",
        "After `advance_ssitg`, paragraphs 10 and 12 run just before 5, 7 or 9 and keep their "
        "numbers.",
        "The text allows another order without naming one.",
    ),
    "rounds": Reading(
        "3.2.1",
        "`realise` works the open round out afresh and posts the difference. A round ends with a "
        "recovery, finalisation, another termination, or a `realise` that moves money in another "
        "default. In a later round, what a party has paid for this default and not got back is "
        "added to its money before slicing, and is then taken off the slices that it came from.",
        "Losses are restated and bids and assessments come late. The order of booking should not "
        "decide who pays.",
    ),
    "steady-stakes": Reading(
        "3.2.1, 3.2.2",
        "In an open round, the stake of a survivor or a house layer is the most that it has had "
        "at any of the round's realisations. Shares follow the stakes, but no one pays more than "
        "it really has. That limit is applied paragraph by paragraph, and pro rata over a "
        "paragraph's groups, and the others in the paragraph share the rest. Only two stakes can "
        "fall: the defaulter's own, and the Dedicated Amount's when a penalty is refunded. The "
        "round is then trued up at once.",
        "A release, a revaluation or another loss has nothing to do with the default, and should "
        "not move it onto others.",
    ),
    "house-layers": Reading(
        "3.1.3, 3.2.3",
        "A house layer's size is the published one, plus the penalties paid since. Restoring the "
        "layer, or money that comes back to it, fills it up to that size, and the rest is paid to "
        "the house. A default cannot use what the house has put in since its termination. It "
        "takes no more than the layer's size at the termination, plus later penalties.",
        "The text has one Dedicated Amount for a default, and RTS 153/2013 Article 36 (2) keeps a "
        "restored one for later defaults.",
    ),
    "securities-fetched": Reading(
        "3.2.1 (1), (2)",
        "What a defaulter's realised securities fetched trues an open round up. For an ended "
        "round, a fall is added to the claims of the groups that its money covered, on top of any "
        "later determination, and a rise is a recovery.",
        "The fund should bear the real shortfall, and an ended round never changes.",
    ),
    "unpaid": Reading(
        "3.3.1",
        "`finalise` waits while an unpaid assessment would move a line, unless the demand is "
        "withdrawn. Other ends of a round only name the late payers. Under 2016, a demand "
        "outlasts the period's close while one of its defaults is open.",
        "Only delivered money can be realised, so a late payer would otherwise leave its share to "
        "those who paid.",
    ),
    "reverse-order": Reading(
        "3.2.3",
        "Repayment reverses the order that the latest round used, pro rata to unrepaid lines, "
        "and never reaches the defaulter's own money. The SSITG, the Further Dedicated Amount "
        "and an indemnity are repaid in their place. Uncovered loss comes first until "
        "finalisation, and last after it.",
        "The list in 3.2.3 omits those three. While the claim is secured, money repaid ahead of it "
        "would only be realised again.",
    ),
    "repaid-to": Reading(
        "3.2.3",
        "Repaid contributions return to the pot, and the house's layers are reinstated. "
        "Assessments, agents' money and money for a member that has left are paid out. Money for "
        "a member that has since defaulted joins its pot, or is a recovery in its finalised "
        "default.",
        "The text says who is repaid and not into which account.",
    ),
    "agents-money": Reading(
        "3.2.3, 3.3.1 (2)",
        "An ISA Direct member's money is its agent's. The agent owes the member's calls and "
        "assessments, and gets what is paid out for it. In the member's own default, any surplus "
        "goes to the agent, up to what was recovered from the member's pot. If the agent has "
        "itself defaulted, money that is due to it serves the agent's default. Should that money "
        "return to the default that it came from, it skips the lines that passed it on.",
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
        "termination, without excess, unless the unit gives `contributions`. A penalty is due in "
        "one business day.",
        "The text asks for contributions per currency, which the fund does not hold, and sets no "
        "date.",
    ),
    "cancelling": Reading(
        "4.3.2",
        "Cancelling an auction refunds its penalties and trues the open round up. It is refused "
        "if an ended round would have charged otherwise without its ranks or penalties.",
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
        "The cap is twice the requirement at the period's start, per group. A demand is shared "
        "pro rata to unused caps, and excess becomes a delivered assessment at once. Survivors "
        "pay within one business day. What is still unpaid lapses at the debtor's termination, "
        "or when the period is over and done with.",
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
        "Amount and SSITG) is measured from their highest level in the quarter, or since the last "
        "fall was flagged. A day's falls are one duty, which another 25% opens again.",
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
        "paid back once the default is finalised. A ported account is no part of the default.",
        "The FCM Regulations, which have Eurex Clearing's exact order, are not among our texts.",
    ),
    "equity": Reading(
        "Circular 066/16, section 2",
        "The house's equity covers loss only when nothing more can be realised or demanded. A "
        "recovery repays it next to uncovered loss, which comes first. The defaulter's leftover "
        "at `finalise` repays it before any paragraph. An indemnifying agent still owes what "
        "it covered, and on repaying it takes the house's place.",
        "The circular puts equity after the assessments, and says nothing of its repayment.",
    ),
}
