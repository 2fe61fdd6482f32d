"""A region of three counties, and ways to read small tables into it."""

from datetime import date, timedelta

import numpy as np

from epimesh.config.inputs import Counts, PopulationTable
from epimesh.join.counts import read_counts
from epimesh.read.places import Places
from epimesh.read.population import read_population

PLACES = Places(["01011", "01013", "01015"], ["São João", "Butler", "Calhoun"])
DAYS = [date(2020, 3, 11) + timedelta(days=day) for day in range(4)]
DEATHS = np.array([[0, 1, 998], [2, 1, 1200], [3, 5, 12345], [7, 5, 1234567]])
ROWS = [
    (day, county, int(DEATHS[row, column]))
    for row, day in enumerate(DAYS)
    for column, county in enumerate(PLACES.ids)
]
CLEAN = "date,county,deaths\n" + "".join(f"{day},{county},{count}\n" for day, county, count in ROWS)


def saved(folder, content, name="table.csv"):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def deaths_in(path, places=PLACES, measure="deaths", **settings):
    return read_counts([path], Counts(path=str(path), **settings), measure, places, date(2020, 12, 31))


def people_in(path, places=PLACES, **settings):
    return read_population([path], PopulationTable(path=str(path), **settings), places)[0]
