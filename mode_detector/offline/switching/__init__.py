"""Designs the gains of each mode, and proves what switching between them does to the loop."""
