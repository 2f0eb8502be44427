"""The engine's limits and weighted spill-overs, on a slice step and its spill-over. In cents."""

from tailrace.domain.rules.allocation import Limits, allocate
from tailrace.domain.values.priority import Layer, Step

SLICE, SPILL = 9, 11
STEPS = [Step(SLICE, Layer.STANDARD, spills=False), Step(SPILL, Layer.STANDARD, spills=True)]


def run(claims, slices, weights=None, **limits):
    spill_weights = None if weights is None else lambda layer, parties: weights
    limits = Limits(limits, lambda line: line.party)
    return allocate(STEPS, claims, {Layer.STANDARD: slices}, spill_weights, limits)


def test_one_members_limit_can_take_another_to_its_own():
    slices = {name: {"IRS": 100} for name in ("BIRCH", "CEDAR", "LARCH")}
    # 50 each is too much for LARCH. Then 140 ÷ 2 is too much for CEDAR.
    assert run({"IRS": 150}, slices, LARCH=10, CEDAR=60).lines == [
        (SLICE, "IRS", "BIRCH", 80),
        (SLICE, "IRS", "CEDAR", 60),
        (SLICE, "IRS", "LARCH", 10),
    ]


def test_what_one_paragraph_takes_counts_against_the_limit_in_the_next():
    slices = {name: {"IRS": 20, "EQ": 80} for name in ("BIRCH", "CEDAR")}
    # The spill-over of 80 would be 40 each, but CEDAR has 50 − 20 left.
    assert run({"IRS": 120}, slices, CEDAR=50).lines == [
        (SLICE, "IRS", "BIRCH", 20),
        (SLICE, "IRS", "CEDAR", 20),
        (SPILL, "IRS", "BIRCH", 50),
        (SPILL, "IRS", "CEDAR", 30),
    ]


def test_a_limit_that_is_just_met_cuts_nothing_short():
    assert run({"IRS": 50}, {"BIRCH": {"IRS": 100}}, BIRCH=50).capped == []


def test_a_group_without_weight_gets_only_what_the_others_cannot_use():
    claims = {"IRS": 50, "EQ": 90, "FX": 30}
    # IRS takes its 50 first. The other 40 goes by open claims, 90 : 30.
    done = run(claims, {"BIRCH": {"REPO": 90}}, weights={"IRS": 1, "REPO": 1})
    assert done.uncovered == {"IRS": 0, "EQ": 90 - 30, "FX": 30 - 10}
