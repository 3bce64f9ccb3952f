"""Drives one vehicle by distributed iterative MPC, behind a safety guard."""
