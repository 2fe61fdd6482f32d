"""The questions of a weekly briefing, answered from a forecast's draws, so that no two answers disagree."""
