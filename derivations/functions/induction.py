"""Induction on the upper bound of sums that have no usable closed form."""

from collections.abc import Sequence
from functools import cache

from derivations.budget import Budget
from derivations.expressions import Expr, rebuild, substitute, symbols_of, walk
from derivations.functions.normal_form import NormalForm
from derivations.sorts import Op


def increment(
    expr: Expr, integer: Expr, conditions: Sequence[Expr], budget: Budget
) -> tuple[Expr, frozenset[Expr]] | None:
    """expr(m + 1) − expr(m), in which each sum up to m + c is the old sum and one more term.

    Also gives those sums. None if there are none, or if what the claim assumes changes with m.
    """
    normal = NormalForm(budget)

    def depends(*parts: Expr) -> bool:
        return integer in symbols_of(*parts)

    def grows_from_zero(count: Expr) -> bool:
        form = normal.count(count)
        indexed = any(e.op is Op.SYMBOL and e not in symbols_of(e) for e in walk(count))
        return not indexed and sum(form.values()) >= 0 and all(form[m] > 0 for m in form if m)

    def divides(part: Expr) -> bool:
        if part.op is Op.POW and part.args[1].op is not Op.NUMBER:
            return depends(part) and not grows_from_zero(part.args[1])
        return part.op in (Op.DIV, Op.INV) and depends(part.args[-1])

    def is_partial_sum(part: Expr) -> bool:
        if part.op is not Op.SUM or depends(part.args[1], part.args[3]):
            return False
        _, first, last, _ = part.args
        return not any(normal.count(last - integer)) and grows_from_zero(last - first + 1)

    sums = frozenset(filter(is_partial_sum, walk(expr)))
    if not sums or depends(*conditions) or any(map(divides, walk(expr))):
        return None

    @cache
    def following(part: Expr) -> Expr:
        budget.check()
        if part in sums:
            index, _, last, body = part.args
            return part + substitute(body, {index: last + 1})
        if not part.args:
            return integer + 1 if part is integer else part
        return rebuild(part, [following(arg) for arg in part.args])

    return following(expr) - expr, sums
