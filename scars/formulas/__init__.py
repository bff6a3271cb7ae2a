"""Judging a user's formula against the derived one."""

from scars.formulas.judgement import Check, judge

__all__ = ["Check", "judge"]
