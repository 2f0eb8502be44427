# The first hours of a default: `tailrace demo --serve` books this on the fund of demo.yaml, as of
# the moment that it starts. Every member, bid and figure here is invented.

- {command: record_termination_event, member: ALDER, ground: Margin call not met}
- {command: terminate, default: D1, member: ALDER, groups: [PFI01, PEQ01]}
- {command: convene_committee, committee: RATES, meeting: M1, default: D1}
- {command: record_advice, meeting: M1, advice: V1, matter: hedging, in_favour: true,
   text: Hedge the swap book at once and auction both books today.}
- {command: record_board_decision, advice: V1, follows: true, text: As advised.}

# HAZEL bids too wide, and is offered what stays unsold.
- {command: open_hedging_auction, auction: H1, default: D1, group: PFI01, units: 10,
   minimum_units: 4, max_spread: 2_000_000, hedge: a, invited: [BIRCH, DOGWOOD, HAZEL]}
- {command: bid_hedge, auction: H1, member: BIRCH, units: 4, price_a: -3_100_000, price_b: 1_900_000}
- {command: bid_hedge, auction: H1, member: DOGWOOD, units: 4, price_a: -3_400_000, price_b: 1_700_000}
- {command: bid_hedge, auction: H1, member: HAZEL, units: 4, price_a: -5_000_000, price_b: 1_000_000}
- {command: close_auction, auction: H1}

# It misses the first auction, and is fined.
- {command: open_auction, auction: A1, default: D1, group: PEQ01,
   units: [{unit: EUR, mid: -1_900_000_000, initial_margin: 120_000_000, mandatory: [BIRCH, CEDAR, HAZEL]}]}
- {command: bid, auction: A1, member: BIRCH, unit: EUR, price: -1_960_000_000}
- {command: bid, auction: A1, member: CEDAR, unit: EUR, price: -1_985_000_000}
- {command: close_auction, auction: A1}

# The second is under way. Its deadline is set when the drill starts.
- command: open_auction
  auction: A2
  default: D1
  group: PFI01
  units:
    - {unit: EUR, mid: -5_200_000_000, initial_margin: 310_000_000,
       mandatory: [BIRCH, CEDAR, DOGWOOD, ELM, FIR, GINKGO, HAZEL, MAPLE]}
    - {unit: USD, mid: -640_000_000, initial_margin: 45_000_000, mandatory: [BIRCH, CEDAR, HAZEL]}
- {command: bid, auction: A2, member: BIRCH, unit: EUR, price: -5_290_000_000}
- {command: bid, auction: A2, member: BIRCH, unit: USD, price: -668_000_000}
- {command: bid, auction: A2, member: CEDAR, unit: EUR, price: -5_410_000_000}
- {command: bid, auction: A2, member: CEDAR, unit: USD, price: -671_000_000}
- {command: bid, auction: A2, member: DOGWOOD, unit: EUR, price: -5_335_000_000}
- {command: bid, auction: A2, member: ELM, unit: EUR, price: -5_480_000_000}
- {command: bid, auction: A2, member: FIR, unit: EUR, price: -5_600_000_000}
