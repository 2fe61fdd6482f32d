"""The five things that every forecast is made of: calendar, signal, panel, member and forecast.

They live in memory, and know of no file, mesh or workflow.
"""
