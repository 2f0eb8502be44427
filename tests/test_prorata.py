from fractions import Fraction

from hypothesis import given
from hypothesis import strategies as st

from tailrace.domain.values.prorata import cross, split, take

cents = st.integers(0, 10**14) | st.integers(0, 12)
weights = st.dictionaries(st.sampled_from("ABCDEFGH"), cents, min_size=1).filter(
    lambda found: any(found.values())
)


def test_spare_cents_go_to_the_largest_remainder_then_by_id():
    assert split(100, {"C": 1, "A": 1, "B": 1}) == {"A": 34, "B": 33, "C": 33}
    # 10 × 1/7, 2/7, 4/7 = 1.43, 2.86, 5.71
    assert split(10, {"A": 1, "B": 2, "C": 4}) == {"A": 1, "B": 3, "C": 6}


@given(cents, weights)
def test_a_split_sums_to_its_total_and_is_within_a_cent_of_exact(total, weights):
    shares = split(total, weights)
    assert sum(shares.values()) == total
    for key, weight in weights.items():
        assert abs(shares.get(key, 0) - Fraction(total * weight, sum(weights.values()))) < 1


@given(cents, weights)
def test_no_one_gives_more_than_they_have(wanted, available):
    shares = take(wanted, available)
    assert sum(shares.values()) == min(wanted, sum(available.values()))
    assert all(share <= available[key] for key, share in shares.items())


@given(cents.filter(bool), weights, weights)
def test_a_split_over_parties_and_groups_keeps_both_totals(total, of_rows, of_columns):
    rows, columns = split(total, of_rows), split(total, of_columns)
    table = cross(rows, columns)
    assert {column: sum(cells.values()) for column, cells in table.items()} == columns
    assert {row: sum(cells[row] for cells in table.values()) for row in rows} == rows
    for column, cells in table.items():
        for row, cell in cells.items():
            assert abs(cell - Fraction(rows[row] * columns[column], total)) <= 1
