"""MATPOWER's DC optimal power flow in bus angles. It shares no code with the importer."""

import re

import highspy
import numpy as np
from scipy import sparse


def matrix(text, name):
    body = re.search(rf"mpc\.{name} = \[(.*?)\];", re.sub("%.*", "", text), re.DOTALL)[1]
    return np.array([row.split() for row in body.split(";") if row.strip()], dtype=float)


def hourly_cost(path, angle_limits=True):
    """For files in pglib's layout, whose costs are polynomials of three terms."""
    text = path.read_text(encoding="utf-8")
    base = float(re.search(r"baseMVA = ([\d.]+)", text)[1])
    bus, gen, branch, cost = (matrix(text, name) for name in ("bus", "gen", "branch", "gencost"))
    cost, gen, branch = cost[gen[:, 7] > 0], gen[gen[:, 7] > 0], branch[branch[:, 10] > 0]
    index = {number: place for place, number in enumerate(bus[:, 0])}

    def at(numbers):
        return sparse.eye_array(len(bus), format="csr")[[index[n] for n in numbers]]

    across = at(branch[:, 0]) - at(branch[:, 1])
    susceptance = 1 / (branch[:, 3] * np.where(branch[:, 8] == 0, 1, branch[:, 8]))
    flow, shifted = sparse.diags_array(susceptance) @ across, susceptance * np.radians(branch[:, 9])
    demand = (bus[:, 2] + bus[:, 4]) / base - across.T @ shifted
    rating = np.where(branch[:, 5] == 0, np.inf, branch[:, 5] / base)
    angles = np.radians(branch[:, 11:13].T if angle_limits else np.outer([-1e6, 1e6], rating**0))
    rows = sparse.block_array([[at(gen[:, 0]).T, -across.T @ flow], [None, flow], [None, across]])
    low = np.concatenate([demand, shifted - rating, angles[0]])
    high = np.concatenate([demand, shifted + rating, angles[1]])
    reach = np.where(bus[:, 1] == 3, 0, np.inf)
    highs, rows, units = highspy.Highs(), rows.tocsr(), np.arange(len(gen))
    highs.silent()
    highs.addVars(rows.shape[1], np.r_[gen[:, 9] / base, -reach], np.r_[gen[:, 8] / base, reach])
    highs.changeColsCost(len(gen), units, cost[:, 5] * base)
    highs.addRows(len(low), low, high, rows.nnz, rows.indptr[:-1], rows.indices, rows.data)
    if cost[:, 4].any():
        starts = np.minimum(np.arange(rows.shape[1] + 1), len(gen))
        highs.passHessian(rows.shape[1], len(gen), 1, starts, units, 2 * cost[:, 4] * base**2)
    highs.run()
    if highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
        return np.nan
    return highs.getObjectiveValue() + cost[:, 6].sum()
