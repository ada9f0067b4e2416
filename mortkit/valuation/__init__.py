"""Annuities, portfolios and capital."""

from .contingencies import annuity, assurance, joint_annuity, spouse_pension

__all__ = ["annuity", "assurance", "joint_annuity", "spouse_pension"]
