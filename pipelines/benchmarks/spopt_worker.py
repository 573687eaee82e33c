"""Solve one case with spopt, under the peer's own interpreter: python spopt_worker.py CASE.npz.

It prints JSON: the optimum, if it was proved in time, and the processor seconds.
"""

import json
import sys
import time
from typing import Any

import numpy as np
import pulp
import spopt
from spopt import locate


def build(case: Any) -> Any:
    costs, calls, name = case["minutes"].T, case["calls"], str(case["model"])
    if name == "lscp":
        return locate.LSCP.from_cost_matrix(costs, float(case["target_minutes"]))
    if name == "mclp":
        return locate.MCLP.from_cost_matrix(
            costs, calls, float(case["target_minutes"]), int(case["vehicles"])
        )
    if name == "p-center":
        return locate.PCenter.from_cost_matrix(costs, int(case["vehicles"]))
    room = np.full(costs.shape[1], case["workload_capacity"]) if "workload_capacity" in case else None
    return locate.PMedian.from_cost_matrix(costs, calls, int(case["vehicles"]), facility_capacities=room)


def main() -> None:
    case = dict(np.load(sys.argv[1]))
    solver = pulp.HiGHS(msg=False, threads=1, timeLimit=float(case["time_limit"]))
    started = time.process_time()
    problem = build(case).problem
    problem.solve(solver)
    seconds = time.process_time() - started
    highs = problem.solverModel
    proved = highs.modelStatusToString(highs.getModelStatus()) == "Optimal"
    versions = f"spopt {spopt.__version__}, HiGHS {highs.version()}"
    objective = pulp.value(problem.objective) if proved else None
    print(json.dumps({"objective": objective, "seconds": seconds, "versions": versions}))


if __name__ == "__main__":
    main()
