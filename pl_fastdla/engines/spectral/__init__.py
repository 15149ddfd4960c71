"""Answers from diagonalising a generic element, with no basis."""
