# Two defaults in a fund of realistic size: `tailrace demo` applies this file.
#
# Every member, client, bid, trade and loss here is invented. From Eurex Clearing's CPMI-IOSCO disclosure
# for 29 December 2023 come only these totals: the house's layers, the sum of requirements and of
# margins, the share of the largest five and ten, and the size of the two claims, which are its peak
# stress losses for one and for two members. The real fund has 193 members, and this one 40.

- command: open_fund
  at: 2025-01-02T08:00
  groups: [PFI01, PEQ01, PBN01, PFX01, PCM01]
  dedicated_amount: 143_000_000
  ssitg: 57_000_000
  note: All members of this ledger are invented.
- command: set_margins
  at: 2025-01-02T08:00
  margins: {PFI01: 42_949_000_000, PEQ01: 20_303_000_000, PBN01: 9_371_000_000,
            PFX01: 3_904_000_000, PCM01: 1_562_413_165.13}

# The members. Some pay in more than they must.
- {command: admit_member, at: 2025-01-02T09:00, member: ALDER, name: Alder (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: ALDER, requirement: {PFI01: 211_751_602, PEQ01: 75_837_000, PBN01: 65_142_000, PFX01: 8_994_000, PCM01: 18_826_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: ALDER, amount: 380_550_602}
- {command: admit_member, at: 2025-01-02T09:00, member: BIRCH, name: Birch (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: BIRCH, requirement: {PFI01: 222_034_000, PEQ01: 65_618_000, PBN01: 54_840_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: BIRCH, amount: 351_492_000}
- {command: admit_member, at: 2025-01-02T09:00, member: CEDAR, name: Cedar (invented), kind: fcm}
- {command: set_requirement, at: 2025-01-02T09:00, member: CEDAR, requirement: {PFI01: 160_481_000, PEQ01: 100_609_000, PBN01: 16_910_000, PFX01: 20_095_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: CEDAR, amount: 298_095_000}
- {command: admit_member, at: 2025-01-02T09:00, member: DOGWOOD, name: Dogwood (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: DOGWOOD, requirement: {PFI01: 174_353_000, PEQ01: 80_816_000, PBN01: 13_315_000, PCM01: 4_241_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: DOGWOOD, amount: 272_725_000}
- {command: admit_member, at: 2025-01-02T09:00, member: ELM, name: Elm (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: ELM, requirement: {PFI01: 127_970_000, PEQ01: 82_282_000, PBN01: 17_482_000, PFX01: 13_279_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: ELM, amount: 265_013_000}
- {command: admit_member, at: 2025-01-02T09:00, member: FIR, name: Fir (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: FIR, requirement: {PFI01: 136_364_861, PEQ01: 72_691_000, PBN01: 12_610_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: FIR, amount: 221_665_861}
- {command: admit_member, at: 2025-01-02T09:00, member: GINKGO, name: Ginkgo (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: GINKGO, requirement: {PFI01: 84_987_000, PEQ01: 71_829_000, PBN01: 29_815_000, PFX01: 13_294_000, PCM01: 9_071_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: GINKGO, amount: 208_996_000}
- {command: admit_member, at: 2025-01-02T09:00, member: HAZEL, name: Hazel (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: HAZEL, requirement: {PFI01: 113_134_000, PEQ01: 66_616_000, PBN01: 22_913_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: HAZEL, amount: 222_663_000}
- {command: admit_member, at: 2025-01-02T09:00, member: IRONWOOD, name: Ironwood (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: IRONWOOD, requirement: {PFI01: 114_919_000, PEQ01: 52_719_000, PBN01: 13_023_000, PFX01: 9_336_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: IRONWOOD, amount: 189_997_000}
- {command: admit_member, at: 2025-01-02T09:00, member: JUNIPER, name: Juniper (invented), kind: fcm}
- {command: set_requirement, at: 2025-01-02T09:00, member: JUNIPER, requirement: {PFI01: 115_436_000, PEQ01: 51_603_000, PBN01: 13_620_000, PCM01: 3_004_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: JUNIPER, amount: 183_663_000}
- {command: admit_member, at: 2025-01-02T09:00, member: KAURI, name: Kauri (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: KAURI, requirement: {PFI01: 94_154_328, PEQ01: 59_875_000, PBN01: 11_271_000, PFX01: 9_017_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: KAURI, amount: 183_317_328}
- {command: admit_member, at: 2025-01-02T09:00, member: LARCH, name: Larch (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: LARCH, requirement: {PFI01: 100_987_000, PEQ01: 42_276_000, PBN01: 27_743_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: LARCH, amount: 171_006_000}
- {command: admit_member, at: 2025-01-02T09:00, member: MAPLE, name: Maple (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: MAPLE, requirement: {PFI01: 88_290_000, PEQ01: 41_907_000, PBN01: 16_812_000, PFX01: 11_014_000, PCM01: 9_687_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: MAPLE, amount: 167_710_000}
- {command: admit_member, at: 2025-01-02T09:00, member: NUTMEG, name: Nutmeg (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: NUTMEG, requirement: {PFI01: 99_784_000, PEQ01: 56_074_000, PBN01: 8_557_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: NUTMEG, amount: 197_415_000}
- {command: admit_member, at: 2025-01-02T09:00, member: OAK, name: Oak (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: OAK, requirement: {PFI01: 86_244_000, PEQ01: 43_632_000, PBN01: 28_102_000, PFX01: 3_141_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: OAK, amount: 161_119_000}
- {command: admit_member, at: 2025-01-02T09:00, member: POPLAR, name: Poplar (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: POPLAR, requirement: {PFI01: 101_268_000, PEQ01: 40_223_000, PBN01: 11_508_000, PCM01: 4_824_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: POPLAR, amount: 157_823_000}
- {command: admit_member, at: 2025-01-02T09:00, member: QUINCE, name: Quince (invented), kind: fcm}
- {command: set_requirement, at: 2025-01-02T09:00, member: QUINCE, requirement: {PFI01: 77_642_000, PEQ01: 40_973_000, PBN01: 32_262_000, PFX01: 3_650_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: QUINCE, amount: 176_527_000}
- {command: admit_member, at: 2025-01-02T09:00, member: ROWAN, name: Rowan (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: ROWAN, requirement: {PFI01: 87_451_000, PEQ01: 41_738_000, PBN01: 22_042_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: ROWAN, amount: 151_231_000}
- {command: admit_member, at: 2025-01-02T09:00, member: SPRUCE, name: Spruce (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: SPRUCE, requirement: {PFI01: 66_087_000, PEQ01: 48_751_000, PBN01: 26_672_000, PFX01: 3_463_000, PCM01: 2_962_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: SPRUCE, amount: 147_935_000}
- {command: admit_member, at: 2025-01-02T09:00, member: TEAK, name: Teak (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: TEAK, requirement: {PFI01: 84_428_000, PEQ01: 37_257_000, PBN01: 22_954_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: TEAK, amount: 149_639_000}
- {command: admit_member, at: 2025-01-02T09:00, member: UMBRELLA, name: Umbrella (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: UMBRELLA, requirement: {PFI01: 66_406_000, PEQ01: 45_324_000, PBN01: 23_328_000, PFX01: 6_285_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: UMBRELLA, amount: 141_343_000}
- {command: admit_member, at: 2025-01-02T09:00, member: VIBURNUM, name: Viburnum (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: VIBURNUM, requirement: {PFI01: 77_043_000, PEQ01: 41_027_000, PBN01: 15_889_000, PCM01: 4_088_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: VIBURNUM, amount: 138_047_000}
- {command: admit_member, at: 2025-01-02T09:00, member: WILLOW, name: Willow (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: WILLOW, requirement: {PFI01: 74_205_000, PEQ01: 39_273_000, PBN01: 15_640_000, PFX01: 5_633_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: WILLOW, amount: 164_751_000}
- {command: admit_member, at: 2025-01-02T09:00, member: YEW, name: Yew (invented), kind: fcm}
- {command: set_requirement, at: 2025-01-02T09:00, member: YEW, requirement: {PFI01: 68_862_000, PEQ01: 54_075_000, PBN01: 8_518_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: YEW, amount: 131_455_000}
- {command: admit_member, at: 2025-01-02T09:00, member: ZELKOVA, name: Zelkova (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: ZELKOVA, requirement: {PFI01: 73_479_000, PEQ01: 39_980_000, PBN01: 8_206_000, PFX01: 2_748_000, PCM01: 3_747_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: ZELKOVA, amount: 128_160_000}
- {command: admit_member, at: 2025-01-02T09:00, member: ACACIA, name: Acacia (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: ACACIA, requirement: {PFI01: 73_156_000, PEQ01: 43_843_000, PBN01: 7_865_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: ACACIA, amount: 138_864_000}
- {command: admit_member, at: 2025-01-02T09:00, member: BEECH, name: Beech (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: BEECH, requirement: {PFI01: 63_135_000, PEQ01: 39_221_000, PBN01: 14_218_000, PFX01: 4_994_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: BEECH, amount: 121_568_000}
- {command: admit_member, at: 2025-01-02T09:00, member: CYPRESS, name: Cypress (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: CYPRESS, requirement: {PFI01: 60_454_000, PEQ01: 42_640_000, PBN01: 12_951_000, PCM01: 2_227_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: CYPRESS, amount: 118_272_000}
- {command: admit_member, at: 2025-01-02T09:00, member: EBONY, name: Ebony (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: EBONY, requirement: {PFI01: 65_281_000, PEQ01: 31_903_000, PBN01: 11_516_000, PFX01: 6_276_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: EBONY, amount: 132_976_000}
- {command: admit_member, at: 2025-01-02T09:00, member: HAWTHORN, name: Hawthorn (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: HAWTHORN, requirement: {PFI01: 77_653_000, PEQ01: 27_737_000, PBN01: 6_290_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: HAWTHORN, amount: 111_680_000}
- {command: admit_member, at: 2025-01-02T09:00, member: HEMLOCK, name: Hemlock (invented), kind: fcm}
- {command: set_requirement, at: 2025-01-02T09:00, member: HEMLOCK, requirement: {PFI01: 50_038_000, PEQ01: 34_201_000, PBN01: 16_107_000, PFX01: 5_670_000, PCM01: 2_368_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: HEMLOCK, amount: 108_384_000}
- {command: admit_member, at: 2025-01-02T09:00, member: HOLLY, name: Holly (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: HOLLY, requirement: {PFI01: 62_176_000, PEQ01: 21_946_000, PBN01: 20_966_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: HOLLY, amount: 131_088_000}
- {command: admit_member, at: 2025-01-02T09:00, member: LAUREL, name: Laurel (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: LAUREL, requirement: {PFI01: 54_663_000, PEQ01: 25_935_000, PBN01: 15_094_000, PFX01: 6_100_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: LAUREL, amount: 101_792_000}
- {command: admit_member, at: 2025-01-02T09:00, member: LINDEN, name: Linden (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: LINDEN, requirement: {PFI01: 48_723_000, PEQ01: 26_209_000, PBN01: 19_133_000, PCM01: 4_431_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: LINDEN, amount: 98_496_000}
- {command: admit_member, at: 2025-01-02T09:00, member: MYRTLE, name: Myrtle (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: MYRTLE, requirement: {PFI01: 49_404_000, PEQ01: 29_361_000, PBN01: 12_792_000, PFX01: 3_643_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: MYRTLE, amount: 122_200_000}
- {command: admit_member, at: 2025-01-02T09:00, member: OLIVE, name: Olive (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: OLIVE, requirement: {PFI01: 43_918_000, PEQ01: 31_148_000, PBN01: 16_839_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: OLIVE, amount: 91_905_000}
- {command: admit_member, at: 2025-01-02T09:00, member: REDWOOD, name: Redwood (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: REDWOOD, requirement: {PFI01: 49_702_000, PEQ01: 21_996_000, PBN01: 8_036_000, PFX01: 3_411_000, PCM01: 5_464_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: REDWOOD, amount: 88_609_000}
- {command: admit_member, at: 2025-01-02T09:00, member: SEQUOIA, name: Sequoia (invented), kind: fcm}
- {command: set_requirement, at: 2025-01-02T09:00, member: SEQUOIA, requirement: {PFI01: 52_006_000, PEQ01: 24_960_000, PBN01: 8_347_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: SEQUOIA, amount: 95_313_000}
- {command: admit_member, at: 2025-01-02T09:00, member: TUPELO, name: Tupelo (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: TUPELO, requirement: {PFI01: 55_821_000, PEQ01: 12_902_000, PBN01: 8_107_000, PFX01: 5_187_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: TUPELO, amount: 82_017_000}
- {command: admit_member, at: 2025-01-02T09:00, member: WALNUT, name: Walnut (invented)}
- {command: set_requirement, at: 2025-01-02T09:00, member: WALNUT, requirement: {PFI01: 48_450_000, PEQ01: 16_312_000, PBN01: 9_594_000, PCM01: 4_365_000}}
- {command: pay_contribution, at: 2025-01-02T09:00, member: WALNUT, amount: 78_721_000}
- {command: establish_committee, at: 2025-01-06T10:00, committee: RATES, groups: [PFI01, PBN01]}

# The first default. The house hedges, auctions the book, and states the loss.
- {command: record_termination_event, at: 2025-03-10T01:30, member: ALDER, ground: Margin call not met}
- {command: discharge_duty, at: 2025-03-10T02:00, duty: inform-authority-ALDER-2025-03-10-013000, evidence: Call to BaFin.}
- {command: convene_committee, at: 2025-03-10T02:30, committee: RATES, meeting: M1, member: ALDER}
- {command: terminate, at: 2025-03-10T03:00, default: D1, member: ALDER, groups: [PFI01, PEQ01]}
- {command: discharge_duty, at: 2025-03-10T03:30, duty: notify-cftc-D1, evidence: Notice sent.}
- {command: discharge_duty, at: 2025-03-10T03:30, duty: publish-notice-D1, evidence: Circular published.}
- {command: record_advice, at: 2025-03-10T07:00, meeting: M1, advice: V1, matter: hedging,
   in_favour: true, text: Hedge the swap book today and auction it on Wednesday.}
- {command: record_board_decision, at: 2025-03-10T07:30, advice: V1, follows: true, text: As advised.}
- {command: record_hedging_trade, at: 2025-03-10T08:10, default: D1, group: PEQ01,
   description: Index futures sold against the equity book, price: 0, cost: 2_400_000}
- {command: discharge_duty, at: 2025-03-10T08:30, duty: notify-liquidation-D1, evidence: Notice sent.}
- {command: open_hedging_auction, at: 2025-03-10T09:00, auction: H1, default: D1, group: PFI01,
   units: 6, minimum_units: 4, max_spread: 2_000_000, hedge: a, invited: [BIRCH, DOGWOOD, ELM, FIR]}
- {command: bid_hedge, at: 2025-03-10T09:20, auction: H1, member: BIRCH, units: 4, price_a: -3_100_000, price_b: 1_900_000}
- {command: bid_hedge, at: 2025-03-10T09:25, auction: H1, member: DOGWOOD, units: 4, price_a: -3_400_000, price_b: 1_700_000}
- {command: bid_hedge, at: 2025-03-10T09:31, auction: H1, member: ELM, units: 2, price_a: -3_600_000, price_b: 1_800_000}
- {command: bid_hedge, at: 2025-03-10T09:40, auction: H1, member: FIR, units: 4, price_a: -5_000_000, price_b: 1_000_000,
   note: Too wide to be valid.}
- {command: close_auction, at: 2025-03-10T10:00, auction: H1}
- command: open_auction
  at: 2025-03-12T09:00
  auction: A1
  default: D1
  group: PFI01
  deadline: 2025-03-12T12:00
  units:
    - {unit: EUR, mid: -5_200_000_000, initial_margin: 310_000_000,
       mandatory: [BIRCH, CEDAR, DOGWOOD, ELM, FIR, GINKGO, HAZEL]}
    - {unit: USD, mid: -640_000_000, initial_margin: 45_000_000, mandatory: [BIRCH, CEDAR, ELM]}
- {command: bid, at: 2025-03-12T11:10, auction: A1, member: BIRCH, unit: EUR, price: -5_290_000_000}
- {command: bid, at: 2025-03-12T11:14, auction: A1, member: CEDAR, unit: EUR, price: -5_410_000_000}
- {command: bid, at: 2025-03-12T11:18, auction: A1, member: DOGWOOD, unit: EUR, price: -5_335_000_000}
- {command: bid, at: 2025-03-12T11:22, auction: A1, member: ELM, unit: EUR, price: -5_480_000_000}
- {command: bid, at: 2025-03-12T11:26, auction: A1, member: FIR, unit: EUR, price: -5_600_000_000}
- {command: bid, at: 2025-03-12T11:30, auction: A1, member: GINKGO, unit: EUR, price: -5_950_000_000}
- {command: bid, at: 2025-03-12T11:34, auction: A1, member: MAPLE, unit: EUR, price: -5_520_000_000}
- {command: bid, at: 2025-03-12T11:38, auction: A1, member: BIRCH, unit: USD, price: -668_000_000}
- {command: bid, at: 2025-03-12T11:42, auction: A1, member: CEDAR, unit: USD, price: -671_000_000}
- {command: bid, at: 2025-03-12T11:46, auction: A1, member: ELM, unit: USD, price: -655_000_000}
- {command: close_auction, at: 2025-03-12T12:00, auction: A1}
- {command: pay_penalty, at: 2025-03-13T09:00, member: HAZEL}
- command: determine_loss
  at: 2025-03-13T17:00
  default: D1
  losses: {PFI01: 5_980_000_000, PEQ01: 2_134_598_762.45}
  margin: {PFI01: 2_900_000_000, PEQ01: 1_500_000_000}
- {command: realise, at: 2025-03-13T17:30, default: D1}
- {command: discharge_duty, at: 2025-03-13T18:00, duty: notify-dedicated-amount-2025-03-13-173000, evidence: Notice sent.}
- {command: finalise, at: 2025-03-14T18:00, default: D1}
- {command: discharge_duty, at: 2025-03-14T18:30, duty: resources-fall-2025-03-13, evidence: Report sent.}

# A second default in the same capped period. What is left of the fund does not cover it.
# This member clears for clients. One moves to another member, and two are closed out.
- {command: record_termination_event, at: 2025-03-19T02:00, member: CEDAR, ground: Insolvency filed, insolvency: true}
- {command: discharge_duty, at: 2025-03-19T02:15, duty: inform-authority-CEDAR-2025-03-19-020000, evidence: Call to BaFin.}
- {command: terminate, at: 2025-03-19T03:00, default: D2, member: CEDAR, groups: [PFI01, PEQ01, PBN01]}
- {command: discharge_duty, at: 2025-03-19T03:30, duty: notify-cftc-D2, evidence: Notice sent.}
- {command: discharge_duty, at: 2025-03-19T03:30, duty: publish-notice-D2, evidence: Circular published.}
- {command: record_porting, at: 2025-03-19T15:00, default: D2, account: FERN, to: BIRCH}
- {command: discharge_duty, at: 2025-03-19T15:30, duty: notify-liquidation-D2, evidence: Notice sent.}
- command: determine_loss
  at: 2025-03-20T17:00
  default: D2
  losses: {PFI01: 4_370_000_000, PEQ01: 1_807_227_025.25, PBN01: 650_000_000}
  margin: {PFI01: 2_300_000_000, PEQ01: 1_100_000_000, PBN01: 400_000_000}
  clients:
    MOSS: {losses: {PFI01: 380_000_000}, margin: {PFI01: 300_000_000}}
    REED: {losses: {PEQ01: 90_000_000}, margin: {PEQ01: 150_000_000}}
- {command: realise, at: 2025-03-20T17:30, default: D2}
- {command: demand_assessment, at: 2025-03-20T18:00, default: D2, amounts: {PFI01: 300_000_000}}
- {command: discharge_duty, at: 2025-03-20T18:30, duty: notify-ssitg-2025-03-20-173000, evidence: Notice sent.}
- {command: discharge_duty, at: 2025-03-21T08:00, duty: resources-fall-2025-03-20, evidence: Report sent.}
- {command: pay_assessment, at: 2025-03-21T10:00, member: BIRCH}
- {command: pay_assessment, at: 2025-03-21T10:00, member: TEAK}
- {command: pay_assessment, at: 2025-03-21T10:00, member: DOGWOOD}
- {command: pay_assessment, at: 2025-03-21T10:00, member: FIR}
- {command: pay_assessment, at: 2025-03-21T10:00, member: IRONWOOD}
- {command: pay_assessment, at: 2025-03-21T10:00, member: JUNIPER}
- {command: pay_assessment, at: 2025-03-21T10:00, member: LARCH}
- {command: pay_assessment, at: 2025-03-21T10:00, member: MAPLE}
- {command: pay_assessment, at: 2025-03-21T10:00, member: OAK}
- {command: pay_assessment, at: 2025-03-21T10:00, member: POPLAR}
- {command: pay_assessment, at: 2025-03-21T10:00, member: ROWAN}
- {command: pay_assessment, at: 2025-03-21T10:00, member: SPRUCE}
- {command: pay_assessment, at: 2025-03-21T10:00, member: UMBRELLA}
- {command: pay_assessment, at: 2025-03-21T10:00, member: VIBURNUM}
- {command: pay_assessment, at: 2025-03-21T10:00, member: YEW}
- {command: pay_assessment, at: 2025-03-21T10:00, member: ZELKOVA}
- {command: pay_assessment, at: 2025-03-21T10:00, member: BEECH}
- {command: pay_assessment, at: 2025-03-21T10:00, member: CYPRESS}
- {command: pay_assessment, at: 2025-03-21T10:00, member: HAWTHORN}
- {command: pay_assessment, at: 2025-03-21T10:00, member: HEMLOCK}
- {command: pay_assessment, at: 2025-03-21T10:00, member: LAUREL}
- {command: pay_assessment, at: 2025-03-21T10:00, member: LINDEN}
- {command: pay_assessment, at: 2025-03-21T10:00, member: OLIVE}
- {command: pay_assessment, at: 2025-03-21T10:00, member: REDWOOD}
- {command: pay_assessment, at: 2025-03-21T10:00, member: TUPELO}
- {command: pay_assessment, at: 2025-03-21T10:00, member: WALNUT}
- {command: collect_assessment, at: 2025-03-24T08:00, member: GINKGO, note: Not paid in time.}
- {command: realise, at: 2025-03-24T12:00, default: D2}
- {command: finalise, at: 2025-03-28T18:00, default: D2}
- {command: pay_client, at: 2025-03-31T10:00, default: D2, account: REED}

# The capped period ends, and the fund is made whole.
- {command: restore_own_resources, at: 2025-04-10T09:30}
- {command: close_period, at: 2025-04-16T09:00}
- {command: replenish, at: 2025-04-16T15:00, member: BIRCH}
- {command: replenish, at: 2025-04-16T15:00, member: DOGWOOD}
- {command: replenish, at: 2025-04-16T15:00, member: ELM}
- {command: replenish, at: 2025-04-16T15:00, member: FIR}
- {command: replenish, at: 2025-04-16T15:00, member: GINKGO}
- {command: replenish, at: 2025-04-16T15:00, member: HAZEL}
- {command: replenish, at: 2025-04-16T15:00, member: IRONWOOD}
- {command: replenish, at: 2025-04-16T15:00, member: JUNIPER}
- {command: replenish, at: 2025-04-16T15:00, member: KAURI}
- {command: replenish, at: 2025-04-16T15:00, member: LARCH}
- {command: replenish, at: 2025-04-16T15:00, member: MAPLE}
- {command: replenish, at: 2025-04-16T15:00, member: NUTMEG}
- {command: replenish, at: 2025-04-16T15:00, member: OAK}
- {command: replenish, at: 2025-04-16T15:00, member: POPLAR}
- {command: replenish, at: 2025-04-16T15:00, member: QUINCE}
- {command: replenish, at: 2025-04-16T15:00, member: ROWAN}
- {command: replenish, at: 2025-04-16T15:00, member: SPRUCE}
- {command: replenish, at: 2025-04-16T15:00, member: TEAK}
- {command: replenish, at: 2025-04-16T15:00, member: UMBRELLA}
- {command: replenish, at: 2025-04-16T15:00, member: VIBURNUM}
- {command: replenish, at: 2025-04-16T15:00, member: WILLOW}
- {command: replenish, at: 2025-04-16T15:00, member: YEW}
- {command: replenish, at: 2025-04-16T15:00, member: ZELKOVA}
- {command: replenish, at: 2025-04-16T15:00, member: ACACIA}
- {command: replenish, at: 2025-04-16T15:00, member: BEECH}
- {command: replenish, at: 2025-04-16T15:00, member: CYPRESS}
- {command: replenish, at: 2025-04-16T15:00, member: EBONY}
- {command: replenish, at: 2025-04-16T15:00, member: HAWTHORN}
- {command: replenish, at: 2025-04-16T15:00, member: HEMLOCK}
- {command: replenish, at: 2025-04-16T15:00, member: HOLLY}
- {command: replenish, at: 2025-04-16T15:00, member: LAUREL}
- {command: replenish, at: 2025-04-16T15:00, member: LINDEN}
- {command: replenish, at: 2025-04-16T15:00, member: MYRTLE}
- {command: replenish, at: 2025-04-16T15:00, member: OLIVE}
- {command: replenish, at: 2025-04-16T15:00, member: REDWOOD}
- {command: replenish, at: 2025-04-16T15:00, member: SEQUOIA}
- {command: replenish, at: 2025-04-16T15:00, member: TUPELO}
- {command: replenish, at: 2025-04-16T15:00, member: WALNUT}

# Months later the second defaulter's estate pays, and the money goes back in reverse order.
- {command: recover, at: 2025-11-03T11:00, default: D2, amount: 1_500_000_000, note: First dividend.}
- {command: record_simulation, at: 2025-11-20T16:00, description: The yearly default simulation.}
