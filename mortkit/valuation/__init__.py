"""Annuities, portfolios and capital."""

from .contingencies import annuity, assurance, joint_annuity, spouse_pension
from .examples import example_experience, example_portfolio
from .exporting import export
from .policy import PolicyPath, pay_as_you_go, retirement_ages
from .portfolio import Portfolio
from .reader import read_portfolio
from .result import Valuation
from .side_by_side import ModelRisk, model_risk
from .valuing import value

__all__ = [
    "ModelRisk",
    "PolicyPath",
    "Portfolio",
    "Valuation",
    "annuity",
    "assurance",
    "example_experience",
    "example_portfolio",
    "export",
    "joint_annuity",
    "model_risk",
    "pay_as_you_go",
    "read_portfolio",
    "retirement_ages",
    "spouse_pension",
    "value",
]
