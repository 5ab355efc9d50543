"""Time a peer and print the seconds. It runs in the peers' own environment: peers.py dp | ets FILE"""

import sys
import time
import warnings


def dp() -> float:
    from stockpyl.finite_horizon import finite_horizon_dp

    start = time.perf_counter()
    finite_horizon_dp(5, 1, 20, 1, 20, 2, 50, demand_mean=100, demand_sd=20)
    return time.perf_counter() - start


def ets(path: str) -> float:
    """Weekly seasonality, on every core, each series from its first sale."""
    import pandas as pd
    from statsforecast import StatsForecast
    from statsforecast.models import AutoETS

    sales = pd.read_csv(path).melt("item", var_name="ds", value_name="y").rename(columns={"item": "unique_id"})
    sales = sales[sales.groupby("unique_id").y.cumsum() > 0].astype({"ds": "datetime64[ns]", "y": float})
    start = time.perf_counter()
    StatsForecast([AutoETS(season_length=7)], freq="D", n_jobs=-1).fit(sales)
    return time.perf_counter() - start


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(dp() if sys.argv[1] == "dp" else ets(sys.argv[2]))
