"""The population-transfer operator of Grave et al. 2022, between counties."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import sparse

_SERIES_TOLERANCE = 1e-17


@dataclass(frozen=True)
class Network:
    """Directed routes between places. A place is a county or a group of counties."""

    members: sparse.csr_array
    """(places, counties): 1 where the county is part of the place."""
    origin: np.ndarray
    """(routes,) places."""
    destination: np.ndarray
    """(routes,) places."""
    rate: np.ndarray
    """(routes,) The share of the origin that leaves, per day."""
    people: np.ndarray
    """(routes,) A head count per day."""
    running: np.ndarray
    """(days, routes) Whether the route runs from that day to the next."""
    compartments: tuple[int, ...] = (0, 1, 3)
    """Which of s, e, i, r travel."""
    kernel: Literal["uniform", "proportional", "susceptible"] = "uniform"
    """Arrivals spread by area, as the living are, or as the susceptible are."""


def _moves(network: Network, shares: np.ndarray, room: np.ndarray) -> tuple[np.ndarray, Callable]:
    """For `shares` (routes,) of their origins: each county's share that leaves, and the map to arrivals."""
    members, within, places = network.members, network.members.T, network.members.shape[0]
    per_room = shares / (members @ room)[network.destination]
    links = sparse.coo_array((per_room, (network.destination, network.origin)), (places, places))
    leaving = within @ np.bincount(network.origin, shares, places)
    return leaving, lambda people: room[:, None] * (within @ (links @ (members @ people)))


def transfers(
    network: Network, day: int, step_days: float, people: np.ndarray, room: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Solve one step of dU/dt = arrivals − departures exactly.

    `people` is (levels, counties, compartments) of those who may travel, with the present first; every
    level goes through the same linear map. `room` (counties,) shares a group's arrivals among its counties.
    Returns the share of each county that stays, (counties,), and the arrivals, shaped as `people`.
    """
    start = np.hstack(list(people))
    staying, current = np.ones(len(room)), start
    wanted, rates = step_days * network.running[day] * [network.people, network.rate]
    if wanted.any():
        present = (network.members @ people[0].sum(axis=1))[network.origin]
        leaving, arrivals = _moves(network, wanted / np.maximum(present, wanted).clip(1e-300), room)
        # Routes that ask for more people than there are share those who are left.
        excess = np.maximum(leaving, 1.0)
        staying = 1 - leaving / excess
        current = staying[:, None] * current + arrivals(current / excess[:, None])
    if rates.any():
        leaving, arrivals = _moves(network, rates, room)
        staying = staying * np.exp(-leaving)
        for _ in range(parts := math.ceil(leaving.max())):
            current = _exponential(leaving, arrivals, current, 1 / parts)
    return staying, np.stack(np.hsplit(current - staying[:, None] * start, len(people)))


def _exponential(leaving: np.ndarray, arrivals: Callable, people: np.ndarray, part: float) -> np.ndarray:
    """exp(part · A) people, by a series shifted so that no term is negative (uniformization)."""
    fastest, weight, order = leaving.max(), 1.0, 1
    total = term = people * math.exp(-fastest * part)
    while (weight := weight * fastest * part / order) > _SERIES_TOLERANCE:
        term = (arrivals(term) + (fastest - leaving)[:, None] * term) * (part / order)
        total, order = total + term, order + 1
    return total
