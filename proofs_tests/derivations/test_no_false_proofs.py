"""Claims that a careless engine would prove, and the limits that end an attempt."""

import pytest

from derivations import decide, parse_claims
from derivations.decision import flow_errors

DECLARATIONS = "matrix A, B, X\nsu W\nhermitian H\nunitary q\nreal h\ninteger m, n\n"


def verdict_of(*statements, timeout=60):
    document = parse_claims(DECLARATIONS + "\n".join(statements))
    assert not document.errors
    return decide(document.claims[-1], timeout=timeout)


@pytest.mark.parametrize(
    "statements",
    [
        ["assume h*A = 0", "claim c: A = 0"],
        ["assume (m - 1)*A = 0", "claim c: A = 0"],
        ["assume tr(B)*A = 0", "claim c: A = 0"],
        ["assume (tr(I) - 2)*A = 0", "claim c: A = 0"],
        ["assume A*B = 0", "claim c: B*A = 0"],
        ["assume A*B = A*X", "claim c: B = X"],
        ["assume A^2 = 0", "claim c: A^(m-1)*A = 0"],
        ["assume A^2 = 0", "claim c: sum(j = 0..m-1, A^j) = I + A"],
        ["assume A^m = 0", "claim c: A = 0"],
        ["assume lap(A) = 0", "claim c: A = 0"],
        ["assume h = 1", "claim c: sum(j = 0..m-1, h^j) = 0"],
        ["claim c: (A - A)^(m-1) = 0"],
        ["claim c: sum(j = m..n, 1) = n - m + 1"],
        ["claim c: sum(j = 0..m, A^j)*sum(j = 0..m, B^j) = sum(j = 0..m, A^j*B^j)"],
        ["let s = sum(j = 1..m, j)", "claim c: s*s = sum(j = 1..m, j^2)"],
        [
            "let s(n) = sum(j = 1..n, n)",
            "claim c: sum(j = 1..m, s(j)) = sum(j = 1..m, j*(j + 1)/2)",
        ],
        ["claim c: dag(i*h*A) = i*h*dag(A)"],
        ["claim c: tr(q) = 1/tr(dag(q))"],
        ["claim c: 0.333333333333333333333*A = A/3"],
        ["assume A*B = B*A", "flow dt(A) = X", "flow dt(B) = 0", "claim c: dt([A, B]) = 0"],
    ],
    ids=" / ".join,
)
def test_refuted(statements):
    assert verdict_of(*statements).verdict == "refuted"


@pytest.mark.parametrize(
    ("statements", "reason"),
    [
        (["assume [A, B] = I", "claim c: A = B"], "contradict"),
        (["assume A = 0", "assume A = I", "claim c: B = 0"], "no point"),
        (["assume W = I", "claim c: W = 0"], "contradict"),
        (["claim c: inv(A - A) = B"], "never exists"),
        (["claim c: A/tr(W) = B"], "never exists"),
        (["claim c: (A + B)^1000 = (B + A)^1000"], "size limit"),
        (["claim c: A^1000000000 = A*A^999999999"], "size limit"),
        (["claim c: 2^1000000000 = 2*2^999999999"], "size limit"),
        (["claim c: sum(j = 1..10^9, A) = 10^9*A"], "size limit"),
        (["claim c: " + "[A, " * 10_000 + "B" + "]" * 10_000 + " = 0"], "nested"),
        (["assume dag(A)*A = 0", "claim c: A = 0"], "remainder"),
    ],
    ids=lambda value: str(value)[:60],
)
def test_undecided_with_its_reason(statements, reason):
    result = verdict_of(*statements)
    assert result.verdict == "undecided"
    assert reason in result.limit


def test_time_limit_is_named():
    result = verdict_of("claim c: tr((A + B + X + H)^8) = tr((H + X + B + A)^8)", timeout=0.001)
    assert result.verdict == "undecided"
    assert "time limit of 0.001 s" in result.limit


def test_a_proof_from_hypotheses_that_no_point_meets_says_so():
    result = verdict_of("assume h^2 = -1", "claim c: h^4 = 1")
    assert any("no point was found" in step for step in result.steps)


@pytest.mark.parametrize(
    ("flow", "fault"),
    [
        ("flow dt(W) = H", "skew-Hermitian"),
        ("flow dt(W) = i*H", "traceless"),
        ("flow dt(H) = [H, A]", "not Hermitian"),
        ("flow dt(q) = H*q", "q times a skew"),
    ],
)
def test_a_flow_that_leaves_its_kind_is_reported(flow, fault):
    field = flow[8]
    document = parse_claims(f"{DECLARATIONS}{flow}\nclaim c: dt({field}) = dt({field})")
    (error,) = flow_errors(document)
    assert fault in error.message
    assert error.place.line == 7
    assert decide(document.claims[0]).verdict == "undecided"


def test_a_hypothesis_can_keep_a_flow_in_its_kind():
    document = parse_claims(f"{DECLARATIONS}flow dt(H) = [H, A]\nassume dag(A) = -A")
    assert flow_errors(document) == []
