"""What makes an instance infeasible and what would repair it, or how much room a feasible one has."""

from kvisits.questions.explain.explanation import Explanation, Least, explain

__all__ = ["Explanation", "Least", "explain"]
