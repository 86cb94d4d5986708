"""The smallest edit that turns a refuted claim into a proved one."""

from derivations.repair.search import Repair, find_repair, suggest

__all__ = ["Repair", "find_repair", "suggest"]
